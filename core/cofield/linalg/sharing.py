"""CHOLMOD holds the interpreter's lock, so a run of large factorisations would starve a server."""

import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_NOTICEABLE = 0.03
_GLANCE = 0.01
_LONGEST_WAIT = 5
"""In multiples of the time that the item took."""


def giving_way(items: Iterable[_Item]) -> Iterator[_Item]:
    """After each item that was slow to make, waits for as long as other threads are busy."""
    began = time.thread_time()
    for item in items:
        took = time.thread_time() - began
        deadline = time.monotonic() + _LONGEST_WAIT * took
        while took > _NOTICEABLE and threading.active_count() > 1 and time.monotonic() < deadline:
            used = time.process_time()
            time.sleep(_GLANCE)
            if time.process_time() - used < _GLANCE / 5:
                break
        yield item
        began = time.thread_time()
