"""Edits in the order that they were made, the slow ones off the event loop."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from cofield_explorer.scheduler.loop import CallOnLoop

_Work = Callable[[], Any]
_Deliver = Callable[[Future[Any]], None]


class InOrder:
    """Each `work` starts once the one before it has been delivered. Use it on the event loop."""

    def __init__(self, executor: Executor, call_on_loop: CallOnLoop) -> None:
        self._executor, self._call_on_loop = executor, call_on_loop
        self._waiting: deque[tuple[_Work, _Deliver, bool]] = deque()
        self._begun = self.busy = False

    def begin(self, work: _Work, deliver: _Deliver, *, slow: bool) -> None:
        """Run `work` first, and then whatever has been submitted and kept waiting so far."""
        self._waiting.appendleft((work, deliver, slow))
        self._begun = True
        self._advance()

    def submit(self, work: _Work, deliver: _Deliver, *, slow: bool) -> None:
        self._waiting.append((work, deliver, slow))
        self._advance()

    def _advance(self) -> None:
        while self._begun and self._waiting and not self.busy:
            work, deliver, slow = self._waiting.popleft()
            if slow:
                self._start(work, deliver)
                continue
            outcome: Future[Any] = Future()
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)
            deliver(outcome)

    def _start(self, work: _Work, deliver: _Deliver) -> None:
        def finish(outcome: Future[Any]) -> None:
            self.busy = False
            deliver(outcome)
            self._advance()

        self.busy = True
        self._executor.submit(work).add_done_callback(
            lambda done: self._call_on_loop(lambda: finish(done))
        )
