"""The threads that compute for all visitors."""

import threading
import time
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from cofield.interrupts import Abandoned, interruptible

_Result = TypeVar("_Result")
_LATE_THREADS = 4
"""For each later stage. They bound the memory that all visitors' exact results take at once."""
_LONGEST_PAUSE = 1.0
"""Seconds at one checkpoint, so that a server that is never idle still finishes late stages."""


class Workers(ThreadPoolExecutor):
    """Runs `at_once` tasks at a time, not counting those older than `patience` seconds.

    Many short tasks together only fight over the interpreter's lock, which slows a busy server
    further. Yet a few large meshes must block nobody, so there are `threads` in all.

    For the same reason, `submit` waits up to `pause` seconds for a task that can start at once.
    """

    def __init__(self, threads: int, at_once: int, patience: float, pause: float = 0) -> None:
        super().__init__(threads, thread_name_prefix="cofield")
        self._at_once, self._patience, self._pause = at_once, patience, pause
        self._queued = 0
        self._deadlines: defaultdict[int, dict[int, float]] = defaultdict(dict)
        """By stage and thread: when the running task stops counting."""
        self._front, self._changed = threading.Lock(), threading.Condition()
        self._abandonable: weakref.WeakSet[threading.Event] = weakref.WeakSet()
        self._late: defaultdict[int, ThreadPoolExecutor] = defaultdict(
            lambda: ThreadPoolExecutor(_LATE_THREADS, thread_name_prefix="cofield-late")
        )

    def submit(self, task: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        def run() -> _Result:
            with self._front, self._changed:  # the others queue for the front, and are not woken
                while len(young := self._young(before=1)) >= self._at_once:
                    self._changed.wait(min(young))
                self._queued -= 1
                self._count(0)
            with self._counted(0):
                return task(*args, **kwargs)

        with self._changed:
            idle = not (self._queued or self._young(before=1))
            self._queued += 1
        outcome = super().submit(run)
        if idle and self._pause:
            wait([outcome], self._pause)
        return outcome

    def submit_late(
        self, stage: int, task: Callable[[], _Result], abandoned: threading.Event
    ) -> Future[_Result]:
        """Run `task` in threads that no earlier stage needs; `submit` is for stage 0.

        At each checkpoint it waits for the tasks of earlier stages, or ends if it is `abandoned`.
        """

        def give_way() -> None:
            end = time.monotonic() + _LONGEST_PAUSE
            with self._changed:
                while not abandoned.is_set() and (young := self._young(before=stage)):
                    if time.monotonic() > end:
                        return
                    self._changed.wait(min(young))
            if abandoned.is_set():
                raise Abandoned

        def run() -> _Result:
            give_way()
            self._count(stage)
            with self._counted(stage), interruptible(give_way):
                return task()

        with self._changed:
            self._abandonable.add(abandoned)
            return self._late[stage].submit(run)

    def abandon_late(self) -> None:
        """End all late stages. A process cannot exit until its threads do."""
        with self._changed:
            for abandoned in self._abandonable:
                abandoned.set()

    def _young(self, before: int) -> list[float]:
        """For how many more seconds each running task of an earlier stage counts."""
        now = time.monotonic()
        ends = (end for stage in range(before) for end in self._deadlines[stage].values())
        return [end - now for end in ends if end > now]

    def _count(self, stage: int) -> None:
        with self._changed:
            self._deadlines[stage][threading.get_ident()] = time.monotonic() + self._patience

    @contextmanager
    def _counted(self, stage: int) -> Iterator[None]:
        try:
            yield
        finally:
            with self._changed:
                del self._deadlines[stage][threading.get_ident()]
                self._changed.notify_all()
