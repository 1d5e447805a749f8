"""The script that `isolation` runs: python worker.py MODULE.FUNCTION FILE SECONDS.

The function's further arguments come pickled on standard input.
"""

import importlib.util
import os
import pickle
import shutil
import sys
import types
from contextlib import suppress
from pathlib import Path

_MAX_MEMORY = 3 * 2**30


def _limit(seconds: int) -> None:
    if sys.platform != "win32" and importlib.util.find_spec("resource"):
        import resource

        for kind, most in (
            (resource.RLIMIT_CPU, seconds),
            (resource.RLIMIT_DATA, _MAX_MEMORY),
            (resource.RLIMIT_CORE, 0),
        ):
            with suppress(ValueError, OSError):  # a tighter limit is in force already
                resource.setrlimit(kind, (most, most))


def _main(function: str, file: str, seconds: str) -> None:
    _limit(int(seconds))
    # Whatever a library prints must not get into the result.
    result = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Empty packages stand in for these two, whose imports would add a second to every reading.
    for name, folder in zip(("cofield.io", "cofield"), Path(__file__).parents[2:4], strict=True):
        sys.modules[name] = types.ModuleType(name)
        sys.modules[name].__path__ = [str(folder)]
    from cofield.errors import CofieldError

    module, name = function.split(".")
    try:
        read = getattr(importlib.import_module(f"cofield.io.tables.formats.{module}"), name)
        found = read(Path(file).absolute(), *pickle.load(sys.stdin.buffer))
    except CofieldError as error:
        found = error
    except ImportError as error:
        found = CofieldError(f"The library that reads this format does not load: {error}")
    try:
        with result:
            pickle.dump(found, result)
    except OSError:  # the caller was killed, so it cannot remove its copy of the file
        if (folder := Path.cwd()).name.startswith("cofield-"):
            os.chdir(folder.parent)
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(*sys.argv[1:])
