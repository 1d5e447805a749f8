"""python -m benchmarks [sliders] [families] [scaling] [peers] [page]"""

import importlib
import os
import platform
import sys

from threadpoolctl import threadpool_limits

import cofield

PARTS = ("sliders", "families", "scaling", "peers", "page")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No benchmark is called {', '.join(unknown)}; there are {', '.join(PARTS)}.")
print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {cofield.solver_name()}")
for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n")
    module = importlib.import_module(f"benchmarks.{part}")
    # The server computes with one BLAS thread; the peers keep their own defaults.
    with threadpool_limits(1 if part in ("sliders", "families") else None, user_api="blas"):
        module.main()
