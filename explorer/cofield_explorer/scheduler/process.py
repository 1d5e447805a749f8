"""Runs one piece of work in a process of its own, whose side is worker.py."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from cofield import CofieldError
from cofield.inference import Progress

Report = Callable[[Progress], None]


def run_in_process(work: bytes, report: Report, cancelled: Callable[[], bool]) -> Any:
    """The result of the pickled `work`. Once `cancelled`, its process is killed: then None."""
    # -P: a file in the working directory must not stand in for a module.
    command = [sys.executable, "-P", "-m", "cofield_explorer.scheduler.worker"]
    priority = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)  # Windows has no os.nice
    try:
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=priority
        ) as process:
            assert process.stdin and process.stdout
            try:
                process.stdin.write(work)
                process.stdin.flush()
                while not cancelled():
                    kind, content = pickle.load(process.stdout)
                    if kind == "result":
                        return content
                    if kind == "progress":
                        report(content)
                    elif kind != "heartbeat":
                        raise (CofieldError if kind == "refusal" else RuntimeError)(content)
            finally:
                process.kill()
    except (EOFError, OSError, pickle.UnpicklingError):
        raise CofieldError(
            "The work ended early, perhaps for lack of memory. Try again with fewer data or fewer "
            "mesh nodes."
        ) from None
    return None
