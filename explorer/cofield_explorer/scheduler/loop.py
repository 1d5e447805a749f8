"""The way back from a worker to a visitor's event loop."""

import asyncio
from collections.abc import Callable

CallOnLoop = Callable[[Callable[[], None]], object]


def via_running_loop(schedule: CallOnLoop) -> CallOnLoop:
    """`schedule`, for any thread to call.

    A callback that a worker adds to a Bokeh document while it is held can be lost.
    """
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:  # a page that is built only to warm the caches
        return schedule
    return lambda callback: loop.call_soon_threadsafe(schedule, callback)
