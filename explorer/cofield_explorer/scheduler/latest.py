"""One pending slot per visitor."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Generic, TypeVar

from cofield_explorer.scheduler.loop import CallOnLoop

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")


class LatestOnly(Generic[_Request, _Result]):
    """Runs `compute` on the newest request, one at a time, and drops those in between.

    A turn lasts from the start of a computation until `release()`, which the page calls once
    the browser has painted. The browser is the slower of the two, so it must set the pace.
    All methods, and `deliver`, run on the event loop; `call_on_loop` gets there from a worker.
    """

    def __init__(
        self,
        compute: Callable[[_Request], _Result],
        deliver: Callable[[_Request, Future[_Result]], None],
        executor: Executor,
        call_on_loop: CallOnLoop,
    ) -> None:
        self._compute, self._deliver = compute, deliver
        self._executor, self._call_on_loop = executor, call_on_loop
        self._pending: _Request | None = None
        self._in_turn = False

    def submit(self, request: _Request) -> None:
        """Replace whatever was waiting with `request`."""
        self._pending = request
        if not self._in_turn:
            self.release()

    def release(self) -> None:
        """End the turn, and start the next if a request is waiting."""
        request, self._pending = self._pending, None
        self._in_turn = request is not None
        if request is not None:
            self._executor.submit(self._compute, request).add_done_callback(
                lambda done: self._call_on_loop(lambda: self._deliver(request, done))
            )
