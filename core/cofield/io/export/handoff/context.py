"""What a script is told beside the model: the data, their coordinates, and the nuggets.

A script reads one table of numbers, with fixed column names. So whatever a user named appears only
in the script's strings and comments.
"""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypedDict, TypeVar, Unpack

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.checks import show
from cofield.crs import crs_name
from cofield.data import Observations, Study, as_study
from cofield.domains import Outline, Region, Sphere
from cofield.errors import CofieldError
from cofield.globe import EARTH_RADIUS_KM, central_longitude, unwrapped
from cofield.inference import Fit
from cofield.io.tables.csv_files import format_csv
from cofield.models import Model, Nugget, Vector, as_nugget
from cofield.notation import numeral

TABLE_NAME = "observations.csv"
"""The file from which the scripts read `handoff_table`."""
DIGITS = 10
"""For coordinates, and for numbers with which a script must repeat our predictions."""
_Function = TypeVar("_Function", bound=Callable[..., str])
Space = Literal["flat", "projected", "sphere"]
"""Where a script puts the sites: as they are, on our projection of the Earth, or in 3D."""


class Options(TypedDict, total=False):
    """The keyword arguments of the functions that write scripts."""

    study: Study | Observations | None
    nugget_correlation: Vector | float | None
    replicate: object
    region: Region | None


_ARGUMENTS = """

Parameters
----------
model : Model or Fit
    The model. A fit also gives the nuggets and their correlation, and sets the data up.
nuggets : sequence of float, shape (p,), optional
    The standard deviations of the measurement errors, in the units of the transformed variables.
    They are required with a model and data.
study : Study or Observations, optional
    The data, which the script reads from "observations.csv"; `handoff_table` gives that file.
    Without them the script sets up the model alone.
nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
    The correlation of the errors within a sample. The default is a fit's own, and otherwise 0.
replicate : str or int, optional
    The label of the replicate to predict. The default is the first.
region : Interval, Rectangle, Outline or Sphere, optional
    Where the fields lie if there are no data. The default is a box of five times the longest range.

Returns
-------
str
    The script. Its opening comments give the units, the projection, and what is not carried over.

Raises
------
CofieldError
    If the package has no equivalent of the model, or the model does not suit the data.
"""


def with_arguments(function: _Function) -> _Function:
    """Add the arguments that all the script writers share to a docstring."""
    function.__doc__ = inspect.cleandoc(function.__doc__ or "") + _ARGUMENTS
    return function


def handoff_table(study: Study | Observations) -> str:
    """Write the observations as the table that the scripts for other packages read.

    Parameters
    ----------
    study : Study or Observations
        The data that the script was written for.

    Returns
    -------
    str
        CSV text to save as "observations.csv", with a row for each untransformed value. Variables,
        replicates, samples and levels are numbered from 1, and the script has their names.
    """
    data = study if isinstance(study, Observations) else as_study(study).data
    columns: dict[str, Iterable[object]] = {
        **dict(zip(_axes(data.lonlat, data.d), data.sites.T, strict=True)),
        "variable": (data.field + 1).tolist(),
        "value": data.value,
        "error": data.errors,
        "replicate": (data.replicate + 1).tolist(),
        "sample": (data.samples + 1).tolist(),
    }
    for n, (values, levels) in enumerate(zip(data.covariates.T, data.levels, strict=True), 1):
        columns[f"covariate_{n}"] = (values.astype(int) + 1).tolist() if levels else values
    return format_csv(columns)


@dataclass(frozen=True)
class Term:
    """A column of the table that enters a variable's mean."""

    column: str
    levels: tuple[int, ...] | None = None
    """For a factor, the levels that get a coefficient, counted from 1."""
    complete: bool = True
    """Whether the variable was observed at every level."""


@dataclass(frozen=True)
class Context:
    """A model with its checked nuggets, and with its data or else its region."""

    model: Model
    nugget: Nugget
    study: Study | None
    region: Region | None
    replicate: int
    unit: str
    """Of length; empty if it is not known."""

    @classmethod
    def of(cls, model: Model | Fit, nuggets: Vector | None, **options: Unpack[Options]) -> Context:
        """Check the arguments of a function that writes a script."""
        if unknown := options.keys() - Options.__annotations__:
            raise TypeError(f"Unexpected keyword argument {min(unknown)!r}.")
        given, correlation = options.get("study"), options.get("nugget_correlation")
        study = None if given is None else as_study(given)
        unit = ""
        if isinstance(model, Fit):
            if given is not None and study is not None:
                data, study = study.data, model.study(given)
                if study.data.key != data.key:
                    raise CofieldError(
                        "The fit takes other columns than these data have, or in another order. "
                        "Pass fit.study(data), both here and to handoff_table."
                    )
            nuggets = model.nuggets if nuggets is None else nuggets
            correlation = model.nugget_correlation if correlation is None else correlation
            unit, model = model.columns.length_unit, model.model
        if not isinstance(model, Model):
            raise CofieldError(f"Expected a model or a fit, not {show(model)}.")
        region, replicate = options.get("region"), 0
        if study:
            study.check_model(model)
            if nuggets is None:
                raise CofieldError("A script for data needs a fit, or a nugget for each variable.")
            region, unit = study.coordinates.region, study.data.columns.length_unit
            if (label := options.get("replicate")) is not None:
                replicate = study.data.replicate_index(label)
        elif region and len(region.bounds) != model.d:
            raise CofieldError(f"The model has d = {model.d}, but the region does not.")
        elif region == Sphere() or (isinstance(region, Outline) and region.lonlat):
            unit = "km"
        if isinstance(region, Sphere) and (model.elongation > 1 or not model.symmetric):
            raise CofieldError("Anisotropy and shifts have no equivalent on the whole sphere.")
        sds = [0.0] * model.p if nuggets is None else nuggets
        return cls(model, as_nugget(sds, model.p, correlation), study, region, replicate, unit)

    @property
    def lonlat(self) -> bool:
        """Whether the script's sites are given as longitude and latitude."""
        return self.study.data.lonlat if self.study else isinstance(self.region, Sphere)

    @property
    def axes(self) -> tuple[str, ...]:
        """The table's columns of coordinates."""
        return _axes(self.lonlat, self.model.d)

    @property
    def origin(self) -> tuple[float, float] | None:
        """The centre of our projection, if there is one."""
        if self.study:
            return self.study.coordinates.origin
        outline = self.region if isinstance(self.region, Outline) else None
        return outline.origin if outline and outline.lonlat else None

    @property
    def radius(self) -> float:
        """That of the sphere, in the model's unit of length."""
        return self.region.radius if isinstance(self.region, Sphere) else EARTH_RADIUS_KM

    @property
    def window(self) -> Floats:
        """The ends of the script's grid along each of `axes`, of shape (d, 2)."""
        if self.study:
            sites = self.study.data.places[0]
            sites = unwrapped(sites, central_longitude(sites[:, 0])) if self.lonlat else sites
            return np.column_stack([sites.min(axis=0), sites.max(axis=0)])
        if self.lonlat:
            return np.array([[-174.0, 174], [-87, 87]])
        box = [[0, 5 * self.model.ranges().max()]] * self.model.d
        return np.array(self.region.bounds if self.region else box)

    def space(self, *, chords: bool) -> Space:
        """Choose where the sites go. `chords` says whether 3D is better than a plane."""
        if not self.lonlat:
            return "flat"
        return "sphere" if chords or self.origin is None else "projected"

    def rows(self, field: int, *, pooled: bool) -> Flags:
        """Select one variable's observations, in all replicates or in the chosen one."""
        assert self.study
        data = self.study.data
        return np.asarray((data.field == field) & (pooled | (data.replicate == self.replicate)))

    def check_replicate(self) -> None:
        """Raise unless every variable has values in the replicate that is to be predicted."""
        for i, name in enumerate(self.study.data.variables if self.study else ()):
            if not self.rows(i, pooled=False).any():
                raise CofieldError(
                    f"{show(name)} has no value in this replicate: choose another replicate, or "
                    "leave the variable out."
                )

    def mean(self, field: int, *, pooled: bool) -> tuple[bool, list[Term]]:
        """Whether a variable's mean has an intercept, and its other terms."""
        assert self.study
        data, own = self.study.data, self.rows(field, pooled=pooled)

        def factor(column: str, codes: Floats, count: int) -> Term:
            seen = np.unique(codes[own]).astype(int) + 1
            return Term(column, tuple(seen[1:].tolist()), len(seen) == count)

        terms = [
            factor(f"covariate_{n}", values, len(levels)) if levels else Term(f"covariate_{n}")
            for n, (values, levels) in enumerate(
                zip(data.covariates.T, data.levels, strict=True), 1
            )
        ]
        if pooled and self.study.mean == "constant":
            terms.append(factor("replicate", data.replicate + 0.0, len(data.replicates)))
        # Without an intercept we give a factor a coefficient for every level, which is the same.
        intercept = self.study.mean != "zero" or any(data.levels)
        return intercept, [term for term in terms if term.levels != ()]

    @property
    def held(self) -> list[float]:
        """Each covariate's value on the grid: its mean, or its commonest level counted from 1."""
        assert self.study
        data = self.study.data
        return [
            float(np.bincount(values.astype(int)).argmax() + 1 if levels else values.mean())
            for values, levels in zip(data.covariates.T, data.levels, strict=True)
        ]

    @property
    def checksum(self) -> str:
        """A number by which a script knows that it has the right table."""
        assert self.study
        data = self.study.data
        return numeral(float(np.mean(np.abs(data.value) * (data.field + 1))), 12)

    def header(self, title: str, space: Space, lost: Iterable[str], *, pooled: bool) -> str:
        """The opening comments. `lost` lists what the package does not carry over."""
        lost = [*lost, *self._lost(pooled)]
        lines = [comment(title), "#", comment(self._lengths(space))]
        if self.study:
            lines.append(
                comment(
                    f"The data come from {TABLE_NAME}, which Save data in the Code tab gives, as "
                    "does cofield.io.handoff_table. The model and the nuggets are in the units of "
                    "the variables, after any transforms."
                )
            )
        if lost:
            lines += ["#", "# Not carried over:", *(comment(text, "- ") for text in lost)]
        return "\n".join(lines)

    def _lengths(self, space: Space) -> str:
        unit = self.unit or "the unit of the coordinates"
        if space == "sphere":
            return (
                f"Lengths are in {unit}. Longitude and latitude, in degrees, are not projected: "
                f"they become points in 3D on a sphere of radius {numeral(self.radius)}."
            )
        if self.origin:
            lon, lat = (numeral(value, DIGITS) for value in self.origin)
            return (
                "Lengths are in km, in cofield's projection of longitude and latitude: Lambert's "
                f"azimuthal equal-area, +proj=laea +lon_0={lon} +lat_0={lat} "
                f"+R={numeral(1e3 * EARTH_RADIUS_KM)} +units=km."
            )
        crs = self.study.data.columns.known_crs if self.study else None
        system = f", in {crs_name(crs)}" if crs else ""
        return f"Lengths are in {unit}. The coordinates are used as they are{system}."

    def _lost(self, pooled: bool) -> Iterable[str]:
        if not self.study:
            if self.region and not self.lonlat:
                yield "The region's outline, and any hard edge. The script takes the box around it."
            return
        data = self.study.data
        if self.study.extension == 0:
            yield "The region's hard edge. The fields here go on past it."
        if len(data.replicates) > 1 and not pooled:
            yield "The other replicates." + (
                " cofield estimates the means from all of them, so its predictions differ."
                if data.levels or self.study.mean == "shared"
                else " They do not affect the predictions for this one."
            )
        for n, levels in enumerate(data.levels):
            seen = (data.covariates[self.rows(i, pooled=pooled), n] for i in range(data.p))
            if levels and any(len(np.unique(codes)) < len(levels) for codes in seen):
                yield (
                    f"The effect of a level of covariate_{n + 1} at which a variable has no "
                    "value. This script uses the effect of the first level there, and cofield "
                    "uses the average effect."
                )


def _axes(lonlat: bool, d: int) -> tuple[str, ...]:
    return ("lon", "lat") if lonlat else ("x", "y")[:d]


def comment(text: str, bullet: str = "") -> str:
    """Wrap text as a comment for R or Python. No character of it can end the comment."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        shown,
        96,
        initial_indent=f"# {bullet}",
        subsequent_indent="# " + " " * len(bullet),
        break_on_hyphens=False,
    )


def listed(values: Iterable[float], digits: int = DIGITS) -> str:
    """Numbers with commas between them."""
    return ", ".join(numeral(value, digits) for value in values)


def joined(*blocks: str) -> str:
    """A script from its blocks, of which empty ones are left out."""
    return "\n\n".join(block.strip("\n") for block in blocks if block) + "\n"
