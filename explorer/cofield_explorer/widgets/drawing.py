"""Bokeh figures that belong to no session, and the changes that bring a browser's copy up to date.

Building, attaching and serialising Bokeh's models costs far more than a frame does. So figures are
serialised once, while they are empty, and a visitor is then sent only the values that differ.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.models import ColumnDataSource, LayoutDOM

from cofield.arrays import Array
from cofield_explorer.widgets.parts import Attachments

_UNCHANGED = 1e-5
_ARRAY_TYPES = {np.dtype(name): name for name in ("float32", "float64", "uint8")}


class Picture(np.ndarray[Any, Any]):
    """An image that the browser needs only to the nearest `step`."""

    step: float = 0


class Place(NamedTuple):
    """A property of a model, or one column of a source's data."""

    model: str
    name: str
    is_column: bool


State = dict[Place, Any]


class Drawing:
    """Notes which properties of `root` and its parts are set after this point."""

    def __init__(self, root: LayoutDOM) -> None:
        self.root, self._document = root, Document()
        self._document.add_root(root)
        described = dict(self._document.to_json(deferred=False))
        described.pop("defs", None)  # of Panel's components, which no figure holds
        self.blank = serialize_json(described).encode()
        """The figures as they were built, as the JSON of a Bokeh document."""
        self._models = set(self._document.models)
        self._properties: State = {}
        self._sources = [
            (each.id, each, dict(each.data))
            for each in self._models
            if isinstance(each, ColumnDataSource)
        ]
        """Each with its id, and the columns that `blank` holds."""
        self._document.on_change(self._note)

    def state(self) -> State:
        """The present value of everything that has ever been set."""
        return self._properties | {
            Place(key, name, True): column
            for key, source, first in self._sources
            for name, column in source.data.items()
            if column is not first.get(name)
        }

    def _note(self, event: Any) -> None:
        if isinstance(event.model, ColumnDataSource):
            return
        value = event.new
        if not isinstance(value, float) or not math.isfinite(value):
            value = Serializer(references=self._models, deferred=False).encode(value)
        self._properties[Place(event.model.id, event.attr, False)] = value


def differences(old: State, new: State) -> State:
    """What in `new` would look different. To leave the rest out also spares a repaint."""
    return {at: value for at, value in new.items() if at not in old or not _alike(old[at], value)}


def encoded(changes: State, attachments: Attachments) -> dict[str, Any]:
    """`changes` as figures.js reads them. Values are in Bokeh's own notation."""
    pictures: dict[int, Mapping[str, Any]] = {}

    def encode(column: Any) -> Any:
        if isinstance(column, list):
            return [item if isinstance(item, str) else encode(item) for item in column]
        if not isinstance(column, np.ndarray) or column.dtype not in _ARRAY_TYPES:
            return Serializer(deferred=False).encode(column)
        packed = isinstance(column, Picture) and _packed(np.asarray(column), column.step)
        number = attachments.add(packed[1] if packed else column.tobytes())
        if packed:
            pictures[number] = packed[0]
        kind = {"shape": column.shape, "dtype": _ARRAY_TYPES[column.dtype], "order": sys.byteorder}
        return {"type": "ndarray", "array": {"type": "bytes", "data": {"id": str(number)}}, **kind}

    properties: dict[str, dict[str, Any]] = {}
    columns: dict[str, dict[str, Any]] = {}
    for at, value in changes.items():
        if at.is_column:
            columns.setdefault(at.model, {})[at.name] = encode(value)
        else:
            properties.setdefault(at.model, {})[at.name] = value
    return {"properties": properties, "columns": columns, "pictures": pictures}


def _packed(picture: Array, step: float) -> tuple[dict[str, Any], bytes] | None:
    """Round to whole steps, and take differences down and across, which are nearly all 0 or ±1.

    A gap gets the level below all others. None if there are too many levels to pack.
    """
    with np.errstate(all="ignore"):
        levels = np.rint(picture / step)
    gap = float(np.fmin.reduce(levels, None, initial=np.inf)) - 1
    count = float(np.fmax.reduce(levels, None, initial=-np.inf)) - gap
    if not (0 < count < 2**14 and abs(gap) < 2**22):
        return None
    levels -= gap
    codes = np.fmax(levels, 0, out=levels).astype(np.int16)
    codes[1:] -= codes[:-1].copy()
    codes[:, 1:] -= codes[:, :-1].copy()
    # A byte holds nearly every difference. The others follow the bytes, in order.
    small, large = codes.astype(np.int8, order="C"), np.flatnonzero(np.abs(codes) > 127)
    small.put(large, -128)
    packing = {"step": step, "gap": gap, "shape": picture.shape}
    return packing, small.tobytes() + codes.take(large).astype("<i2").tobytes()


def _alike(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if isinstance(new, list):
        return isinstance(old, list) and len(old) == len(new) and all(map(_alike, old, new))
    if isinstance(new, float) and isinstance(old, float):
        return math.isclose(old, new, rel_tol=_UNCHANGED)
    if isinstance(new, np.ndarray) and isinstance(old, np.ndarray):
        steps = getattr(old, "step", None), getattr(new, "step", None)
        return old.shape == new.shape and steps[0] == steps[1] and _close(old, new)
    return type(old) is type(new) and bool(old == new)


def _close(old: Array, new: Array) -> bool:
    if new.dtype.kind != "f" or not new.size:
        return old.tobytes() == new.tobytes()
    # One entry settles most cases: a curve's, or a picture's that has moved by part of a step.
    before, now = old.item(new.size // 3), new.item(new.size // 3)
    margin = _UNCHANGED * abs(now) if new.ndim == 1 else getattr(new, "step", 0) / 100 or math.inf
    if abs(before - now) > margin:
        return False
    if old.tobytes() == new.tobytes():
        return True
    old, new = np.asarray(old), np.asarray(new)
    sizes = np.abs(new)
    # Maps are read against their whole scale; a curve may be on a logarithmic axis.
    scale = np.fmax.reduce(sizes, None, initial=0) if new.ndim == 2 else sizes
    with np.errstate(invalid="ignore"):
        apart = np.abs(old - new) > _UNCHANGED * scale
    return not apart.any() and bool((np.isfinite(old) == np.isfinite(new)).all())
