"""A least-recently-used cache that is bounded in bytes and safe between threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Protocol, TypeVar, cast

from cofield.errors import CofieldError


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Value = TypeVar("_Value", bound=Sized)


class ByteCache:
    """Holds immutable values under frozen keys, up to `max_bytes` in all."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: OrderedDict[Hashable, tuple[Sized, int]] = OrderedDict()
        self._building: dict[Hashable, Future[Sized]] = {}
        self._lock = threading.Lock()
        self._nbytes = 0
        self.max_bytes = max_bytes

    @property
    def nbytes(self) -> int:
        """Bytes held now."""
        return self._nbytes

    @property
    def max_bytes(self) -> int:
        """The bound. Lowering it evicts at once."""
        return self._max_bytes

    @max_bytes.setter
    def max_bytes(self, value: int) -> None:
        if not value >= 0:
            raise CofieldError(f"max_bytes must be 0 or more, not {value}.")
        with self._lock:
            self._max_bytes = value
            self._evict()

    def get(self, key: Hashable, build: Callable[[], _Value]) -> _Value:
        """The value under `key`. Threads that miss together share one call of `build`."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast(_Value, self._entries[key][0])
            under_way = self._building.get(key)
            if under_way is None:
                promise = self._building[key] = Future()
        if under_way is not None:
            return cast(_Value, under_way.result())
        try:
            value = build()
            self._store(key, value)
            promise.set_result(value)
            return value
        except BaseException as error:
            promise.set_exception(error)
            raise
        finally:
            with self._lock:
                del self._building[key]

    def clear(self) -> None:
        """Drop everything."""
        with self._lock:
            self._entries.clear()
            self._nbytes = 0

    def _store(self, key: Hashable, value: Sized) -> None:
        size = value.nbytes
        with self._lock:
            # A value that can never fit must not flush the ones that do.
            if size <= self._max_bytes:
                self._entries[key] = (value, size)
                self._nbytes += size
                self._evict()

    def _evict(self) -> None:
        while self._nbytes > self._max_bytes:
            _, (_, size) = self._entries.popitem(last=False)
            self._nbytes -= size


cache = ByteCache(max_bytes=768 * 2**20)
"""The process-wide cache of meshes, factorisations and stored solves."""
