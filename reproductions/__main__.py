"""python -m reproductions [PART …]"""

import importlib
import sys

from cofield.linalg import one_blas_thread

PARTS = ("weather", "simulations", "joint", "type_g", "type_g_coverage", "type_g_scores")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No part is called {', '.join(unknown)}; there are {', '.join(PARTS)}.")
    one_blas_thread()
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}", flush=True)
        try:
            importlib.import_module(f"reproductions.{part}").main()
        except FileNotFoundError as error:
            print(f"Not run: {error}")
