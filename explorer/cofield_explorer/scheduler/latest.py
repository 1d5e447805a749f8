"""One pending slot per visitor, and the stages of the request that is being answered."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Generic, Protocol, TypeVar

from cofield_explorer.scheduler.loop import CallOnLoop
from cofield_explorer.scheduler.threads import Workers


class _Staged(Protocol):
    @property
    def next_stage(self) -> int | None: ...


_EAGER_STAGE = 1
"""Later stages wait for a paint: the browser often shares the cores, and it may have gone."""
_Request = TypeVar("_Request")
_Result = TypeVar("_Result", bound=_Staged)


class LatestOnly(Generic[_Request, _Result]):
    """Answers the newest request in stages, and drops the requests in between.

    After a delivery nothing more is delivered, and no request starts, until `release()`. The page
    calls that once the browser has painted, so frames never queue. Only the second stage is
    computed meanwhile. The start of a new request abandons the later stages. What they have found
    by then goes out with that request's first stage, so that quick maps keep up with a drag.

    `deliver` takes requests, each with an outcome and whether that is its first.
    All methods, and `deliver`, run on the event loop; `call_on_loop` gets there from a worker.
    """

    def __init__(
        self,
        stages: Callable[[_Request], Iterator[_Result]],
        deliver: Callable[[list[tuple[_Request, Future[_Result], bool]]], None],
        workers: Workers,
        call_on_loop: CallOnLoop,
    ) -> None:
        self._stages, self._deliver = stages, deliver
        self._workers, self._call_on_loop = workers, call_on_loop
        self._pending: _Request | None = None
        self._ready: list[tuple[_Request, Future[_Result], bool]] = []
        self._abandoned = threading.Event()
        self._held: Callable[[], None] | None = None
        """Starts the stage that waits for the browser to catch up."""
        self._starting = self._painting = False

    def submit(self, request: _Request) -> None:
        """Replace whatever was waiting with `request`."""
        self._pending = request
        self._advance()

    def release(self) -> None:
        """The last delivery is painted."""
        self._painting = False
        self._advance()

    def abandon(self) -> None:
        """Stop the later stages of the request that is being answered."""
        self._abandoned.set()

    def _advance(self) -> None:
        if self._starting or self._painting:
            return
        held, self._held = self._held, None
        if (request := self._pending) is not None:
            self.abandon()
            self._pending, self._starting, self._abandoned = None, True, threading.Event()
            results = self._stages(request)
            self._await(request, results, self._workers.submit(next, results))
            return
        self._deliver_ready()
        if held:
            held()

    def _await(
        self, request: _Request, results: Iterator[_Result], outcome: Future[_Result]
    ) -> None:
        abandoned = self._abandoned

        def go_on() -> None:
            if outcome.exception() or (stage := outcome.result().next_stage) is None:
                return
            if self._painting and stage > _EAGER_STAGE:
                self._held = go_on
            else:
                later = self._workers.submit_late(stage, lambda: next(results), abandoned)
                self._await(request, results, later)

        def arrive() -> None:
            if abandoned.is_set():
                return
            first, self._starting = self._starting, False
            self._ready.append((request, outcome, first))
            if not self._painting:
                self._deliver_ready()
            go_on()

        outcome.add_done_callback(lambda _: self._call_on_loop(arrive))

    def _deliver_ready(self) -> None:
        if self._ready:
            ready, self._ready, self._painting = self._ready, [], True
            self._deliver(ready)
