"""Long work in a process of its own: it holds up no slider, and Cancel ends it at once."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.scheduler.loop import CallOnLoop

_SLOTS = threading.Semaphore(3)
"""Limits the processes of all visitors together, and so their memory."""


class Background:
    """Calls `report` and `deliver` through `call_on_loop`, and neither once it is cancelled."""

    def __init__(
        self,
        work: Callable[..., Any],
        report: Callable[[Progress], None],
        deliver: Callable[[Future[Any]], None],
        call_on_loop: CallOnLoop,
    ) -> None:
        self._work, self._report, self._deliver = work, report, deliver
        self._call_on_loop = call_on_loop
        self._process: subprocess.Popen[bytes] | None = None
        self._cancelled = False
        threading.Thread(target=self._run, daemon=True).start()

    def cancel(self) -> None:
        self._cancelled = True
        if self._process:
            self._process.kill()

    def _tell(self, listener: Callable[[Any], None], news: object) -> None:
        if not self._cancelled:
            self._call_on_loop(lambda: None if self._cancelled else listener(news))

    def _run(self) -> None:
        outcome: Future[Any] = Future()
        if not _SLOTS.acquire(blocking=False):
            self._tell(self._report, Progress("Waiting for other visitors’ fits", 0))
            _SLOTS.acquire()
        try:
            outcome.set_result(None if self._cancelled else self._run_process())
        except (EOFError, OSError):
            outcome.set_exception(CofieldError("The work ended early, perhaps for lack of memory."))
        except Exception as error:
            outcome.set_exception(error)
        finally:
            _SLOTS.release()
        self._tell(self._deliver, outcome)

    def _run_process(self) -> Any:
        # -P: a file in the working directory must not stand in for a module.
        command = [sys.executable, "-P", "-m", "cofield_explorer.scheduler.worker"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdin and process.stdout
            self._process = process
            try:
                pickle.dump(self._work, process.stdin)
                process.stdin.flush()
                while not self._cancelled:
                    kind, content = pickle.load(process.stdout)
                    if kind == "result":
                        return content
                    if kind != "progress":
                        raise (CofieldError if kind == "refusal" else RuntimeError)(content)
                    self._tell(self._report, content)
            finally:
                process.kill()
