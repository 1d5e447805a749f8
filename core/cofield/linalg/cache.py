"""A least-recently-used cache that is bounded in bytes and safe between threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import NamedTuple, Protocol, TypeVar, cast

from cofield.errors import CofieldError
from cofield.interrupts import Abandoned


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Value = TypeVar("_Value", bound=_Sized)


class _Entry(NamedTuple):
    value: _Sized
    size: int
    fleeting: bool


class ByteCache:
    """A thread-safe cache that drops the least recently used values when it is full.

    `cofield.cache` is the one that holds all meshes, factorisations and stored solves.

    Parameters
    ----------
    max_bytes : int
        The most memory that the values may take, in bytes. `cofield.cache` starts with 768 MiB.

    Examples
    --------
    >>> import cofield
    >>> cofield.cache.clear()
    >>> cofield.cache.nbytes
    0
    """

    def __init__(self, max_bytes: int) -> None:
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._building: dict[Hashable, Future[_Sized]] = {}
        self._lock = threading.Lock()
        self._fleeting: OrderedDict[Hashable, None] = OrderedDict()
        self._nbytes = self._fleeting_nbytes = 0
        self.max_bytes = max_bytes

    @property
    def nbytes(self) -> int:
        """The memory that the values take now, in bytes."""
        return self._nbytes

    @property
    def max_bytes(self) -> int:
        """The most memory that the values may take, in bytes. Lowering it drops values at once."""
        return self._max_bytes

    @max_bytes.setter
    def max_bytes(self, value: int) -> None:
        if not value >= 0:
            raise CofieldError(f"max_bytes must be 0 or more, not {value}.")
        with self._lock:
            self._max_bytes = value
            self._evict()

    def get(self, key: Hashable, build: Callable[[], _Value], *, fleeting: bool = False) -> _Value:
        """Look a value up, or build and store it. Threads that miss together share one build.

        Parameters
        ----------
        key : hashable
            An immutable description of the value.
        build : callable
            Takes no arguments and returns the value, which is immutable and has `nbytes`.
        fleeting : bool, default False
            Marks one of many short-lived values, such as a moving slider makes. Together these take
            at most a third of `max_bytes`.

        Returns
        -------
        object
            The value.
        """
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                if key in self._fleeting:
                    self._fleeting.move_to_end(key)
                return cast(_Value, self._entries[key].value)
            under_way = self._building.get(key)
            if under_way is None:
                promise = self._building[key] = Future()
        if under_way is not None:
            if isinstance(under_way.exception(), Abandoned):  # by its thread, but not by this one
                return self.get(key, build, fleeting=fleeting)
            return cast(_Value, under_way.result())
        try:
            value = build()
            self._store(key, _Entry(value, value.nbytes, fleeting))
            promise.set_result(value)
            return value
        except BaseException as error:
            promise.set_exception(error)
            raise
        finally:
            with self._lock:
                del self._building[key]

    def clear(self) -> None:
        """Drop all values."""
        with self._lock:
            for key in list(self._entries):
                self._drop(key)

    def _store(self, key: Hashable, entry: _Entry) -> None:
        with self._lock:
            # A value that can never fit must not flush the ones that do.
            if entry.size > self._max_bytes:
                return
            if entry.fleeting:
                while self._fleeting and self._fleeting_nbytes + entry.size > self._max_bytes / 3:
                    self._drop(next(iter(self._fleeting)))
                self._fleeting[key] = None
                self._fleeting_nbytes += entry.size
            self._entries[key] = entry
            self._nbytes += entry.size
            self._evict()

    def _evict(self) -> None:
        while self._nbytes > self._max_bytes:
            self._drop(next(iter(self._entries)))

    def _drop(self, key: Hashable) -> None:
        entry = self._entries.pop(key)
        self._nbytes -= entry.size
        if entry.fleeting:
            del self._fleeting[key]
            self._fleeting_nbytes -= entry.size


cache = ByteCache(max_bytes=768 * 2**20)
"""The process-wide cache of meshes, factorisations and stored solves."""
"""The `ByteCache` that holds all meshes, factorisations and stored solves of this process."""
