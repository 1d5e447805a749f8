"""Measurements of several variables, which need not share their sites."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cofield.arrays import Flags, Floats, Indices, first_true, read_only
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models import MAX_FIELDS

MAX_REPLICATES = 1000
_MAX_COVARIATES = 30
_PER_OBSERVATION = "sites", "field", "value", "replicate", "covariates", "rows"
_OF_ALL = "columns", "replicates", "notices"


@dataclass(frozen=True)
class Columns:
    """What the parts of a table are called."""

    coords: tuple[str, ...]
    values: tuple[str, ...]
    """The variables, in the order of the model's fields."""
    lonlat: bool = False
    covariates: tuple[str, ...] = ()
    replicate: str | None = None
    only: tuple[str, ...] = ()
    """The replicates to keep; all if empty."""
    long: tuple[str, str] | None = None
    """In a long table, the column that names the variable and the one that holds its value."""


class Observations:
    """Immutable, one entry to a measurement, in an order that does not depend on that of the rows.

    `sites` has a row of one or two coordinates for each row of `values`, in which NaN is a
    variable that was not measured. `rows` are the numbers by which messages name the rows.
    """

    sites: Floats
    field: Indices
    value: Floats
    replicate: Indices
    covariates: Floats
    rows: Indices
    replicates: tuple[str, ...]
    """The replicates' labels."""
    notices: tuple[str, ...]
    """What was left out or is worth knowing."""

    def __init__(
        self,
        sites: ArrayLike,
        values: ArrayLike | Mapping[str, ArrayLike],
        *,
        lonlat: bool = False,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicates: ArrayLike | None = None,
        rows: ArrayLike | None = None,
    ) -> None:
        values, covariates = _by_name(values), _by_name(covariates)
        points = _table("sites", sites)
        table = _table("values", values, len(points))
        known = _table("covariates", covariates or np.empty((len(points), 0)), len(points))
        numbers = np.arange(1, len(points) + 1) if rows is None else np.asarray(rows, np.intp)
        names = values if isinstance(values, Mapping) else range(table.shape[1])
        self.columns = Columns(
            coords=("lon", "lat") if lonlat else ("x", "y")[: points.shape[1]],
            values=tuple(
                name if isinstance(name, str) else f"field_{n}" for n, name in enumerate(names, 1)
            ),
            lonlat=lonlat,
            covariates=tuple(covariates or ()),
            replicate=None if replicates is None else "replicate",
        )
        _check_sizes(points, table, known, lonlat)
        labels = (
            np.full(len(points), "") if replicates is None else np.asarray(replicates).astype(str)
        )
        if labels.shape != (len(points),):
            raise CofieldError(f"Expected {len(points)} replicate labels, got {labels.shape}.")

        notices = []
        usable = np.asarray(~np.isnan(table).all(axis=1))
        for gaps, cause in (
            (~usable, "no value"),
            (np.isnan(points).any(axis=1), "a blank coordinate"),
            (np.isnan(known).any(axis=1), "a blank covariate"),
            ((labels == "") & (replicates is not None), "a blank replicate"),
        ):
            if (lost := gaps & (usable | (cause == "no value"))).any():
                notices.append(f"Left out for {cause}: {name_rows(numbers[lost])}.")
                usable &= ~lost
        if not usable.any():
            raise CofieldError("No row has both coordinates and a value.")
        if lonlat:
            points = checked_lonlat(points, numbers)
        row, self.field = np.nonzero(~np.isnan(table) & usable[:, None])
        self.replicates, self.replicate = _levels(labels[row])
        self.sites, self.value = points[row] + 0.0, table[row, self.field] + 0.0
        self.covariates, self.rows = known[row], numbers[row]
        self.notices = (*notices, *self._sort_and_merge())

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<{len(self):,} observations of {', '.join(self.variables)}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Observations):
            return NotImplemented
        return self.key == other.key and self.columns == other.columns

    def __hash__(self) -> int:
        return hash(self.key)

    def __getstate__(self) -> dict[str, Any]:
        """For copies and pickles: without what was derived, to which another thread may add."""
        return {name: getattr(self, name) for name in (*_PER_OBSERVATION, *_OF_ALL)}

    @property
    def variables(self) -> tuple[str, ...]:
        return self.columns.values

    @property
    def p(self) -> int:
        return len(self.variables)

    @property
    def d(self) -> int:
        return int(self.sites.shape[1])

    @property
    def lonlat(self) -> bool:
        return self.columns.lonlat

    @cached_property
    def key(self) -> bytes:
        """A digest of the numbers."""
        content = b"".join(getattr(self, name).tobytes() for name in _PER_OBSERVATION[:-1])
        return hashlib.blake2b(content + repr(self.replicates).encode(), digest_size=16).digest()

    @cached_property
    def spans(self) -> list[slice]:
        """The observations of each replicate."""
        ends = np.searchsorted(self.replicate, np.arange(len(self.replicates) + 1))
        return [slice(*map(int, ends[r : r + 2])) for r in range(len(self.replicates))]

    @cached_property
    def places(self) -> tuple[Floats, Indices]:
        """The distinct sites, and which of them each observation is at."""
        distinct, index = np.unique(self.sites, axis=0, return_inverse=True)
        return distinct, index.ravel()

    @cached_property
    def visits(self) -> Indices:
        """Numbers that are equal for observations at one site in one replicate."""
        codes: Indices = self.replicate * len(self) + self.places[1]
        return np.unique(codes, return_inverse=True)[1]

    def replicate_index(self, label: object) -> int:
        """Which replicate `label` names; None will do where there is only one."""
        if label is None and len(self.replicates) == 1:
            return 0
        spelt = [own for own in self.replicates if own.casefold() == str(label).casefold()]
        if not spelt:
            first, last = self.replicates[0], self.replicates[-1]
            raise CofieldError(
                f"The replicate must be one of the data's, {show(first)} to {show(last)}, "
                f"not {show(label)}."
            )
        return self.replicates.index(str(label) if str(label) in spelt else spelt[0])

    def named(self, columns: Columns, notices: Sequence[str] = ()) -> Self:
        """With the names of the table that it was read from, and that table's notices."""
        return self._with(columns=columns, notices=(*notices, *self.notices))

    def subset(self, kept: Flags) -> Self:
        """Some of the observations, with the same variables and replicates."""
        return self._with(
            **{name: read_only(getattr(self, name)[kept]) for name in _PER_OBSERVATION}
        )

    def of_replicate(self, label: str) -> Self:
        own = self.subset(self.replicate == self.replicate_index(label))
        return own._with(replicate=0 * own.replicate, replicates=(label,))

    def reordered(self, order: Sequence[int]) -> Self:
        """With the variables `order[0]`, `order[1]`, … as the fields."""
        if sorted(order) != list(range(self.p)):
            raise CofieldError(
                f"order must hold each of 0 to {self.p - 1} once, not {show(order)}."
            )
        columns = replace(self.columns, values=tuple(self.variables[i] for i in order))
        other = self._with(field=np.argsort(order)[self.field], columns=columns)
        other._sort_and_merge()
        return other

    def _with(self, **changes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def _sort_and_merge(self) -> list[str]:
        keys = np.column_stack(
            [self.replicate, self.field, self.sites, self.value, self.covariates]
        )
        order = np.lexsort(keys.T[::-1])
        same = np.r_[np.zeros((1, keys.shape[1]), bool), keys[order[1:]] == keys[order[:-1]]]
        # A copy of a measurement would make a nugget of 0 infinitely likely.
        copies = same.all(axis=1)
        repeats = same[:, : 2 + self.d].all(axis=1) & ~copies
        notices = [
            f"{text}: {name_rows(self.rows[order[which]])}."
            for which, text in (
                (copies, "Exact copies of a measurement count once"),
                (repeats, "Repeated sites are kept, and their differences go to the nugget"),
            )
            if which.any()
        ]
        for name in _PER_OBSERVATION:
            setattr(self, name, read_only(getattr(self, name)[order[~copies]]))
        return notices


def name_rows(rows: Indices) -> str:
    """Such as "row 4" or "rows 4, 9, 12, 13, 20 and 31 more"."""
    distinct = np.unique(rows)
    listed = ", ".join(map(str, distinct[:5]))
    more = f" and {len(distinct) - 5:,} more" if len(distinct) > 5 else ""
    return f"rows {listed}{more}" if len(distinct) > 1 else f"row {listed}"


def checked_lonlat(points: Floats, rows: Indices) -> Floats:
    """With longitudes from −180 to 180, rounded so that all conventions give the same numbers."""
    for axis, name, limit in ((1, "latitude", 90), (0, "longitude", 720)):
        if (at := first_true(np.abs(points[:, axis]) > limit)) is not None:
            raise CofieldError(
                f"Row {rows[at]} has {name} {points[at, axis]:g}, beyond ±{limit}. Longitude comes "
                "first; are the columns swapped, or the coordinates projected?"
            )
    return np.column_stack([((points[:, 0].round(9) + 180) % 360 - 180).round(9), points[:, 1]])


def natural_order(labels: Sequence[str]) -> list[str]:
    """Sorted as numbers if they all are."""
    try:
        return sorted(labels, key=lambda label: (float(label), label))
    except ValueError:
        return sorted(labels, key=lambda label: (label.casefold(), label))


def _levels(labels: NDArray[np.str_]) -> tuple[tuple[str, ...], Indices]:
    distinct, index = np.unique(labels, return_inverse=True)
    if len(distinct) > MAX_REPLICATES:
        raise CofieldError(
            f"There are {len(distinct):,} replicates, and the limit is {MAX_REPLICATES:,}."
        )
    ordered = natural_order(distinct.tolist())
    return tuple(ordered), np.array([ordered.index(label) for label in distinct])[index]


def _by_name(given: Any) -> Any:
    """The columns of a data frame, which is no Mapping; anything else as it is."""
    return {name: given[name] for name in given.columns} if hasattr(given, "columns") else given


def _table(
    name: str, given: ArrayLike | Mapping[str, ArrayLike], rows: int | None = None
) -> Floats:
    try:
        if isinstance(given, Mapping):
            given = np.column_stack([np.asarray(column, np.float64) for column in given.values()])
        table = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise CofieldError(f"{name} must be columns of numbers, all of one length.") from None
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or rows not in (None, len(table)):
        raise CofieldError(f"Expected {name} of shape ({rows or 'm'}, …), got {table.shape}.")
    if (np.abs(table) > 1e15).any():
        raise CofieldError(f"{name} must be at most 1e15 in size; NaN marks a gap.")
    return table


def _check_sizes(points: Floats, table: Floats, covariates: Floats, lonlat: bool) -> None:
    for count, low, high, what in (
        (points.shape[1], 1 + lonlat, 2, "coordinates"),
        (table.shape[1], 1, MAX_FIELDS, "variables"),
        (covariates.shape[1], 0, _MAX_COVARIATES, "covariates"),
    ):
        if not low <= count <= high:
            raise CofieldError(f"The number of {what} must be from {low} to {high}, not {count}.")
