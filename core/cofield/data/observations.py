"""Measurements of several variables, which need not share their sites."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Array, Flags, Floats, Indices, read_only
from cofield.checks import show
from cofield.data.coincident import merge_coincident
from cofield.data.columns import Columns
from cofield.data.factors import Levels, encoded, is_factor, labels_of
from cofield.data.frames import find_name, gaps_in, named_columns
from cofield.data.inputs import (
    check_sizes,
    checked_lonlat,
    located_sites,
    number_table,
    replicate_levels,
)
from cofield.data.placement import placement_notices
from cofield.data.roles import ColumnRole, format_roles
from cofield.data.screening import degree_notices, suspects
from cofield.errors import CofieldError
from cofield.lazy import cached_property

_PER_OBSERVATION = "sites", "field", "value", "replicate", "covariates", "errors", "rows"
_OF_ALL = "columns", "replicates", "levels", "notices", "roles"


class Observations:
    """Measurements of p variables, which need not share their sites.

    The m rows given are stored as n single measurements, sorted by replicate, variable and site, so
    that results do not depend on the order of the rows. Incomplete rows and exact copies are left
    out, with a notice. Masked entries are missing values, and sites that are a rounding error apart
    are one site. The object is immutable. `load_data` reads one from a file.

    Parameters
    ----------
    sites : array_like of shape (m, d) or (m,), mapping of str to array_like, or data frame
        One or two coordinates for each row, in any one unit of length. Columns with the usual
        names, such as x and y or lon and lat, are found by name. A GeoDataFrame gives its points.
    values : array_like of shape (m, p), mapping of str to array_like, or data frame
        A column for each variable, with NaN where it was not measured. Unnamed columns are called
        "field_1", "field_2" and so on.
    lonlat : bool, default False
        Whether the sites are longitude and latitude, in degrees. Distances are then in km.
    covariates : mapping of str to array_like, or data frame, optional
        Columns of shape (m,) that enter each variable's mean linearly. A column of text, or a
        categorical one, is a factor with at most 100 levels. The default is none.
    replicates : array_like, shape (m,), optional
        The label of each row's independent replicate, such as a year. The default is one replicate.
    rows : array_like of int, shape (m,), optional
        The numbers by which messages name the rows. The default is 1 to m.
    errors : mapping of str to array_like, or data frame, optional
        By variable, the known standard deviation of each value's error, of shape (m,) or one for
        all, in the variable's unit. Its square is added to the nugget's variance. The default is 0.
    crs : str, int or pyproj.CRS, optional
        The coordinate reference system, as a code such as "EPSG:28992", WKT or a PROJ string. One
        in degrees implies `lonlat`. The default is that of a GeoDataFrame's points, if any.

    Attributes
    ----------
    sites : ndarray, shape (n, d)
        The site of each measurement.
    field : ndarray of int, shape (n,)
        The index of its variable, from 0.
    value : ndarray, shape (n,)
        Its value.
    replicate : ndarray of int, shape (n,)
        The index of its replicate, from 0.
    covariates : ndarray, shape (n, covariates)
        Its covariates. For a factor this is the index of the level; see `covariate_values`.
    levels : tuple of tuple of str
        For each covariate, its levels in order if it is a factor, and otherwise none.
    errors : ndarray, shape (n,)
        The known standard deviation of its error, or 0.
    rows : ndarray of int, shape (n,)
        The number of the row from which it came.
    replicates : tuple of str
        The replicates' labels.
    columns : Columns
        The names of the coordinates, variables and covariates.
    notices : tuple of str
        What was left out, and what else is worth knowing, such as gross outliers and stray sites.
    roles : tuple of (name, role, reason)
        What became of each column, if the data were read from a table. `print` shows them.

    Raises
    ------
    CofieldError
        If the shapes disagree, a value is not a number, or no row is usable.

    Examples
    --------
    >>> import cofield
    >>> values = {"zinc": [1.0, 2.0, 4.0], "lead": [0.5, float("nan"), 0.7]}
    >>> cofield.Observations([[0, 0], [1, 0], [0, 1]], values)
    <5 observations of zinc, lead>
    """

    sites: Floats
    field: Indices
    value: Floats
    replicate: Indices
    covariates: Floats
    errors: Floats
    rows: Indices
    replicates: tuple[str, ...]
    levels: tuple[Levels, ...]
    notices: tuple[str, ...]
    roles: tuple[ColumnRole, ...] = ()

    def __init__(
        self,
        sites: ArrayLike | Mapping[str, ArrayLike],
        values: ArrayLike | Mapping[str, ArrayLike],
        *,
        lonlat: bool = False,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicates: ArrayLike | None = None,
        rows: ArrayLike | None = None,
        errors: Mapping[str, ArrayLike] | None = None,
        crs: Any = None,
    ) -> None:
        values, given = named_columns(values) or values, named_columns(covariates) or {}
        if (
            covariates is not None
            and named_columns(covariates) is None
            and np.array(covariates).size
        ):
            raise CofieldError("covariates must be a mapping of names to columns, or a data frame.")
        points, coords, lonlat, crs = located_sites(sites, lonlat, crs)
        factors = {name: labels_of(name, own) for name, own in given.items() if is_factor(own)}
        given |= {name: np.where(own == "", np.nan, 0) for name, own in factors.items()}
        table = number_table("values", values, len(points))
        known = number_table("covariates", given or np.empty((len(points), 0)), len(points))
        numbers = np.arange(1, len(points) + 1) if rows is None else np.asarray(rows, np.intp)
        names = values if isinstance(values, Mapping) else range(table.shape[1])
        self.columns = Columns(
            coords=coords or (("lon", "lat") if lonlat else ("x", "y")[: points.shape[1]]),
            values=tuple(
                name if isinstance(name, str) else f"field_{n}" for n, name in enumerate(names, 1)
            ),
            lonlat=lonlat,
            covariates=tuple(given),
            factors=tuple(factors),
            replicate=None if replicates is None else "replicate",
            crs=crs,
        )
        if len(set(self.variables)) < self.p:
            raise CofieldError(f"The variables need different names, not {show(self.variables)}.")
        check_sizes(points, table, known, lonlat)
        if known.shape[1] != len(given):
            raise CofieldError("Each covariate must be one column.")
        labels = (
            np.full(len(points), "")
            if replicates is None
            else np.where(gaps_in(replicates), "", np.asarray(replicates).astype(str))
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
                notices.append(
                    f"Left out for {cause}: {name_rows(numbers[lost])}. To use such a row, fill "
                    "in its blank cells."
                )
                usable &= ~lost
        if not usable.any():
            raise CofieldError("No row has both coordinates and a value.")
        if lonlat:
            points = checked_lonlat(points, numbers)
        points[usable] = merge_coincident(points[usable], lonlat)
        levels: list[Levels] = [()] * len(given)
        for n, name in enumerate(given):
            if name in factors:
                levels[n], known[usable, n] = encoded(name, np.ravel(factors[name])[usable])
        self.levels = tuple(levels)
        row, self.field = np.nonzero(~np.isnan(table) & usable[:, None])
        self.replicates, self.replicate = replicate_levels(labels[row])
        self.sites, self.value = points[row] + 0.0, table[row, self.field] + 0.0
        self.covariates, self.rows = known[row], numbers[row]
        self._take_errors(errors, row, len(points))
        self.notices = (*notices, *self._sort_and_merge())
        self.notices += (
            *(f"{text}: {name_rows(self.rows[flagged])}." for text, flagged in suspects(self)),
            *degree_notices(self.sites, self.columns),
            *placement_notices(self.sites, crs),
        )

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<{len(self):,} observations of {', '.join(self.variables)}>"

    def __str__(self) -> str:
        """Describe the data, with the role of each column and the notices."""
        roles = [format_roles(self.roles)] if self.roles else []
        return "\n\n".join(filter(None, [repr(self), *roles, "\n".join(self.notices)]))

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
        """The names of the variables, in the order of the model's fields."""
        return self.columns.values

    @property
    def p(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @property
    def d(self) -> int:
        """The number of coordinates, 1 or 2."""
        return int(self.sites.shape[1])

    @property
    def lonlat(self) -> bool:
        """Whether the sites are longitude and latitude, in degrees."""
        return self.columns.lonlat

    @cached_property
    def key(self) -> bytes:
        """A digest of the numbers and the labels, for use as a cache key."""
        content = b"".join(getattr(self, name).tobytes() for name in _PER_OBSERVATION[:-1])
        labels = repr((self.replicates, self.levels)).encode()
        return hashlib.blake2b(content + labels, digest_size=16).digest()

    @cached_property
    def spans(self) -> list[slice]:
        """For each replicate, the slice of the measurements that belong to it."""
        ends = np.searchsorted(self.replicate, np.arange(len(self.replicates) + 1))
        return [slice(*map(int, ends[r : r + 2])) for r in range(len(self.replicates))]

    @cached_property
    def places(self) -> tuple[Floats, Indices]:
        """The distinct sites, of shape (k, d), and each measurement's index among them."""
        distinct, index = np.unique(self.sites, axis=0, return_inverse=True)
        return distinct, index.ravel()

    @cached_property
    def visits(self) -> Indices:
        """An index of shape (n,) that is equal for measurements at one site in one replicate."""
        codes: Indices = self.replicate * len(self) + self.places[1]
        return np.unique(codes, return_inverse=True)[1]

    @cached_property
    def samples(self) -> Indices:
        """Numbers that are equal for variables that were measured together, of shape (n,).

        A sample is all that was measured at one site in one replicate. If a variable was measured
        there more than once, each row is a sample of its own.
        """
        cells = self.visits * self.p + self.field
        repeated = np.isin(self.visits, self.visits[np.bincount(cells)[cells] > 1])
        if not repeated.any():
            return self.visits
        rows = np.unique(self.rows, return_inverse=True)[1] + 1
        codes = self.visits * (len(self) + 1) + rows * repeated
        # Rows that share a number may still repeat a variable; each such value stands alone.
        _, firsts = np.unique(codes * self.p + self.field, return_index=True)
        own = -1 - np.arange(len(self))
        own[firsts] = codes[firsts]
        return np.unique(own, return_inverse=True)[1]

    def replicate_index(self, label: object) -> int:
        """Find a replicate by its label.

        Parameters
        ----------
        label : str, int or None
            The label, in upper or lower case. None is accepted if there is only one replicate.

        Returns
        -------
        int
            Its index in `replicates`.

        Raises
        ------
        CofieldError
            If there is no such replicate.
        """
        if label is None and len(self.replicates) == 1:
            return 0
        spelt = [own for own in self.replicates if own.casefold() == str(label).casefold()]
        if not spelt:
            first, last = self.replicates[0], self.replicates[-1]
            if not last:
                raise CofieldError(f"The data have no replicates, so leave out {show(label)}.")
            given = f", not {show(label)}"
            if label is None:
                given = ": name it (--replicate, or replicate=)"
            raise CofieldError(
                f"The replicate must be one of the data's, {show(first)} to {show(last)}{given}."
            )
        return self.replicates.index(str(label) if str(label) in spelt else spelt[0])

    def covariate_values(self, name: str) -> Array:
        """Look up a covariate by its name.

        Parameters
        ----------
        name : str
            One of `columns.covariates`, in upper or lower case.

        Returns
        -------
        ndarray, shape (n,)
            Its value for each observation, or its label if it is a factor.

        Raises
        ------
        CofieldError
            If there is no such covariate.
        """
        names = self.columns.covariates
        if (found := find_name(name, names)) is None:
            raise CofieldError(f"The data have no covariate {show(name)}, only {show(names)}.")
        values, levels = self.covariates[:, names.index(found)], self.levels[names.index(found)]
        return np.array(levels)[values.astype(np.intp)] if levels else values

    def named(
        self, columns: Columns, notices: Sequence[str] = (), roles: Sequence[ColumnRole] = ()
    ) -> Self:
        """Attach the names and notices of the table from which the data were read.

        Parameters
        ----------
        columns : Columns
            The new names. A covariate of numbers becomes a factor if `columns.factors` names it.
        notices : sequence of str, default ()
            Notices to put before the present ones.
        roles : sequence of (name, role, reason), default ()
            What became of each of the table's columns.

        Returns
        -------
        Observations
            A copy with the same measurements.
        """
        # The table's reader knows better whether the units are in doubt.
        doubts = degree_notices(self.sites, self.columns)
        own = [notice for notice in self.notices if notice not in doubts]
        other = self._with(columns=columns, notices=(*notices, *own), roles=tuple(roles))
        other._encode_factors()
        return other

    def subset(self, kept: Flags) -> Self:
        """Select some of the measurements.

        Parameters
        ----------
        kept : ndarray of bool, shape (n,)
            True for each entry of `value` to keep.

        Returns
        -------
        Observations
            Those measurements, with the same lists of variables and replicates.
        """
        return self._with(
            **{name: read_only(getattr(self, name)[kept]) for name in _PER_OBSERVATION}
        )

    def of_replicate(self, label: str) -> Self:
        """Select one replicate.

        Parameters
        ----------
        label : str
            One of `replicates`.

        Returns
        -------
        Observations
            Its measurements, as data with a single replicate.
        """
        own = self.subset(self.replicate == self.replicate_index(label))
        return own._with(replicate=0 * own.replicate, replicates=(label,))

    def reordered(self, order: Sequence[int]) -> Self:
        """Change the order of the variables, which matters to triangular and conditional models.

        Parameters
        ----------
        order : sequence of int, shape (p,)
            A permutation of 0 to p − 1. Variable `order[i]` becomes field i.

        Returns
        -------
        Observations
            The same measurements, with the variables in that order.
        """
        if sorted(order) != list(range(self.p)):
            raise CofieldError(
                f"order must hold each of 0 to {self.p - 1} once, not {show(order)}."
            )
        return self._with_columns([self.variables[i] for i in order], self.columns.covariates)

    def _with_columns(self, variables: Sequence[str], covariates: Sequence[str]) -> Self:
        """Keep only these variables and covariates, in this order."""
        fields = [variables.index(name) if name in variables else -1 for name in self.variables]
        kept = [self.columns.covariates.index(name) for name in covariates]
        factors = tuple(name for name in covariates if name in self.columns.factors)
        field = np.array(fields)[self.field]
        other = self._with(
            field=field,
            covariates=self.covariates[:, kept],
            levels=tuple(self.levels[n] for n in kept),
            columns=replace(
                self.columns,
                values=tuple(variables),
                covariates=tuple(covariates),
                factors=factors,
                errors=self.columns.errors_for(variables),
            ),
        ).subset(field >= 0)
        other._sort_and_merge()
        return other

    def _moved(self, sites: Floats, columns: Columns, notices: Sequence[str]) -> Self:
        """The same measurements in other coordinates."""
        sites = checked_lonlat(sites, self.rows) if columns.lonlat else sites
        other = self._with(sites=sites, columns=columns, notices=(*self.notices, *notices))
        other._sort_and_merge()
        return other

    def _with(self, **changes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def _take_errors(self, errors: Any, row: Indices, count: int) -> None:
        """Set `errors` from the given columns, in which measurement n is at `row[n]` of `count`."""
        self.errors, names = np.zeros(len(row)), [""] * self.p
        if errors is not None and named_columns(errors) is None:
            raise CofieldError("errors must map the names of variables to their errors' sds.")
        for key, column in (named_columns(errors) or {}).items():
            if (name := find_name(str(key), self.variables)) is None:
                raise CofieldError(
                    f"errors has {show(key)}, but the variables are {show(self.variables)}."
                )
            i, what = self.variables.index(name), f"the errors of {show(name)}"
            sds = number_table(
                what, np.full(count, column) if np.isscalar(column) else column, count
            )
            if sds.shape[1] != 1:
                raise CofieldError(f"Expected {what} in one column, got {sds.shape}.")
            own = self.field == i
            self.errors[own], names[i] = sds[row[own], 0] + 0.0, f"{name}_sd"
            for bad, cause in ((np.isnan(self.errors), "missing"), (self.errors < 0, "negative")):
                if bad.any():
                    raise CofieldError(
                        f"The error of {show(name)} is {cause} in {name_rows(self.rows[bad])}. "
                        "Give each value a standard deviation, or 0 to leave it to the nugget."
                    )
        self.columns = replace(self.columns, errors=tuple(names) if any(names) else ())

    def _encode_factors(self) -> None:
        """Make `levels` and `columns.factors` agree, by taking numbers for labels where needed."""
        names, levels, known = self.columns.covariates, list(self.levels), self.covariates.copy()
        for n, name in enumerate(names):
            if name in self.columns.factors and not levels[n]:
                levels[n], known[:, n] = encoded(name, labels_of(name, known[:, n]))
        factors = tuple(name for name, own in zip(names, levels, strict=False) if own)
        self.columns = replace(self.columns, factors=factors)
        self.levels, self.covariates = tuple(levels), read_only(known)

    def _sort_and_merge(self) -> list[str]:
        keys = np.column_stack(
            [self.replicate, self.field, self.sites, self.value, self.covariates, self.errors]
        )
        order = np.lexsort(keys.T[::-1])
        same = np.r_[np.zeros((1, keys.shape[1]), bool), keys[order[1:]] == keys[order[:-1]]]
        # A copy of a measurement would make a nugget of 0 infinitely likely.
        copies = same.all(axis=1)
        repeats = same[:, : 2 + self.d].all(axis=1) & ~copies
        notices = [
            f"{text}: {name_rows(self.rows[order[which]])}."
            for which, text in (
                (
                    copies,
                    "Exact copies of a measurement are counted only once, so you need not remove "
                    "them",
                ),
                (
                    repeats,
                    "Repeated sites are kept, and the differences between their values count as "
                    "measurement error (the nugget)",
                ),
            )
            if which.any()
        ]
        for name in _PER_OBSERVATION:
            setattr(self, name, read_only(getattr(self, name)[order[~copies]]))
        return notices


def name_rows(rows: Indices) -> str:
    """Name rows for a message, such as "row 4" or "rows 4, 9, 12, 13, 20 and 31 more"."""
    distinct = np.unique(rows)
    listed = ", ".join(map(str, distinct[:5]))
    more = f" and {len(distinct) - 5:,} more" if len(distinct) > 5 else ""
    return f"rows {listed}{more}" if len(distinct) > 1 else f"row {listed}"
