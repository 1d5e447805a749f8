"""The threads that compute for all visitors."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class Workers(ThreadPoolExecutor):
    """Runs `at_once` tasks at a time, not counting those older than `patience` seconds.

    Many short tasks together only fight over the interpreter's lock, which slows a busy server
    further. Yet a few large meshes must block nobody, so there are `threads` in all.
    """

    def __init__(self, threads: int, at_once: int, patience: float) -> None:
        super().__init__(threads, thread_name_prefix="cofield")
        self._at_once, self._patience = at_once, patience
        self._deadlines: dict[int, float] = {}
        self._front, self._changed = threading.Lock(), threading.Condition()

    def submit(self, task: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        def run() -> _Result:
            self._take_turn()
            try:
                return task(*args, **kwargs)
            finally:
                with self._changed:
                    del self._deadlines[threading.get_ident()]
                    self._changed.notify()

        return super().submit(run)

    def _take_turn(self) -> None:
        with self._front, self._changed:  # the others queue for the front, and are not woken
            while True:
                now = time.monotonic()
                young = [deadline for deadline in self._deadlines.values() if deadline > now]
                if len(young) < self._at_once:
                    break
                self._changed.wait(min(young) - now)
            self._deadlines[threading.get_ident()] = now + self._patience
