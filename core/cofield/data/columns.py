"""What the columns of a table are called, and how they were read."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from cofield.crs import WGS84, length_unit


@dataclass(frozen=True)
class Columns:
    """The names of the columns from which observations were read.

    Attributes
    ----------
    coords : tuple of str
        The one or two columns of coordinates.
    values : tuple of str
        The variables, in the order of the model's fields.
    lonlat : bool, default False
        Whether the coordinates are longitude and latitude, in degrees.
    covariates : tuple of str, default ()
        The columns of covariates.
    replicate : str, optional
        The column that labels the replicates, if there is one.
    only : tuple of str, default ()
        The replicates to keep. All are kept if it is empty.
    long : tuple of (str, str), optional
        In a long table, the column that names the variable and the one that holds its value.
    factors : tuple of str, default ()
        Those of the covariates whose values are labels.
    below_limit : {"half", "limit", "gap"}, default "half"
        What a value below a detection limit became.
    crs : str, optional
        The coordinate reference system, such as "EPSG:28992", if it was given or the file has one.
    decimal : {"point", "comma"}, optional
        The decimal mark, if one was chosen.
    encoding : str, optional
        The text encoding, if one was chosen.
    errors : tuple of str, default ()
        The columns of known errors: one for each variable, with "" for none, or one in a long
        table.
    """

    coords: tuple[str, ...]
    values: tuple[str, ...]
    lonlat: bool = False
    covariates: tuple[str, ...] = ()
    replicate: str | None = None
    only: tuple[str, ...] = ()
    long: tuple[str, str] | None = None
    factors: tuple[str, ...] = ()
    below_limit: str = "half"
    crs: str | None = dataclasses.field(default=None, compare=False)
    decimal: str | None = dataclasses.field(default=None, compare=False)
    encoding: str | None = dataclasses.field(default=None, compare=False)
    errors: tuple[str, ...] = ()

    @property
    def known_crs(self) -> str | None:
        """The CRS, which is WGS 84 for longitude and latitude without one; None if unknown."""
        return self.crs or (WGS84 if self.lonlat else None)

    @property
    def length_unit(self) -> str:
        """The unit of ranges and distances, such as "m", "km" or "ft"; empty if unknown."""
        return "km" if self.lonlat else length_unit(self.crs) if self.crs else ""

    @property
    def axis_labels(self) -> tuple[str, ...]:
        """The names of the coordinates, with their unit if that is known."""
        unit = "°" if self.lonlat else self.length_unit
        return tuple(f"{name} ({unit})" if unit else name for name in self.coords)

    def errors_for(self, variables: Sequence[str]) -> tuple[str, ...]:
        """Find `errors` for another choice of variables, so that each keeps its own column.

        Parameters
        ----------
        variables : sequence of str
            The new `values`.

        Returns
        -------
        tuple of str
            The new `errors`.
        """
        own = dict(zip(self.values, self.errors, strict=False))
        found = self.errors if self.long else tuple(own.get(name, "") for name in variables)
        return found if any(found) else ()
