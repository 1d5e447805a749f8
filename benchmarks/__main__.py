"""python -m benchmarks [PART …]"""

import importlib
import os
import platform
import sys

from threadpoolctl import threadpool_limits

import cofield

PARTS = (
    "sliders",
    "families",
    "scaling",
    "peers",
    "page",
    "tuning",
    "fitting",
    "large_data",
    "suggest",
    "checking",
    "sampling",
    "classroom",
    "reading",
    "grids",
    "areas",
    "offline",
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No benchmark is called {', '.join(unknown)}; there are {', '.join(PARTS)}.")
print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {cofield.solver_name()}")
for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n")
    module = importlib.import_module(f"benchmarks.{part}")
    # The server computes with one BLAS thread; the peers keep their own defaults.
    with threadpool_limits(None if part in ("scaling", "peers") else 1, user_api="blas"):
        try:
            module.main()
        except FileNotFoundError as error:
            print(f"Not run: {error}")
