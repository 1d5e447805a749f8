"""`cached_property`, without the lock that all instances share in Python 3.11.

With that lock, one visitor's large mesh makes all others wait for their own small ones.
"""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            # Two threads may both compute it; both then get the same value.
            return vars(instance).setdefault(self.attrname, self.func(instance))


def without_cached(thing: Any) -> dict[str, Any]:
    """A dataclass's state for pickling. Another thread may add cached values meanwhile."""
    return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
