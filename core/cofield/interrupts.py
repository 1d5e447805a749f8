"""Places in long computations at which the caller may pause or abandon them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


class Abandoned(BaseException):
    """The result is no longer wanted. Like KeyboardInterrupt, it passes `except Exception`."""


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` at each of this thread's checkpoints. It may wait, or raise `Abandoned`."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def checkpoint() -> None:
    """Give way, if the caller has asked for that. Long loops call this many times a second."""
    _CHECK.get()()
