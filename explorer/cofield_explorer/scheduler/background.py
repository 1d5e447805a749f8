"""Long work away from the server's process: it holds up no slider, and Cancel ends it."""

import functools
import math
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from cofield.inference import Progress
from cofield_explorer.scheduler.cluster import run_on_cluster
from cofield_explorer.scheduler.loop import CallOnLoop
from cofield_explorer.scheduler.process import Report, run_in_process

_PROCESSES = 3
"""Limits the processes of all visitors together, and so their memory."""
_CLUSTER_TASKS = 32
"""Each task on a cluster costs the server a connection and a thread."""


class Background:
    """Calls `report` and `deliver` through `call_on_loop`, and neither once it is cancelled."""

    _slots = threading.Semaphore(_PROCESSES)
    _runner: Callable[[bytes, Report, Callable[[], bool]], Any] = run_in_process

    @classmethod
    def configure(cls, workers: int, cluster: str | None) -> None:
        """Take one of `workers` shares of the slots, and send work to `cluster` if there is one."""
        slots = _CLUSTER_TASKS if cluster else _PROCESSES
        cls._slots = threading.Semaphore(math.ceil(slots / workers))
        cls._runner = functools.partial(run_on_cluster, cluster) if cluster else run_in_process

    def __init__(
        self,
        work: Callable[..., Any],
        report: Report,
        deliver: Callable[[Future[Any]], None],
        call_on_loop: CallOnLoop,
    ) -> None:
        self._work, self._deliver, self._call_on_loop = work, deliver, call_on_loop
        self._report = functools.partial(self._tell, report)
        self._cancelled = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def cancel(self) -> None:
        self._cancelled.set()

    def _tell(self, listener: Callable[[Any], None], news: object) -> None:
        if not self._cancelled.is_set():
            self._call_on_loop(lambda: None if self._cancelled.is_set() else listener(news))

    def _run(self) -> None:
        outcome: Future[Any] = Future()
        slots, run, cancelled = self._slots, Background._runner, self._cancelled.is_set
        if not slots.acquire(blocking=False):
            self._report(Progress("Waiting for other visitors’ fits", 0))
            slots.acquire()
        try:
            if not cancelled():
                outcome.set_result(run(pickle.dumps(self._work), self._report, cancelled))
        except Exception as error:
            outcome.set_exception(error)
        finally:
            slots.release()
        self._tell(self._deliver, outcome)
