"""A visitor's table, the analysis of it, and the fits made so far."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from cofield import Fit, Model, Outline, Study
from cofield.data import Columns, Mean, Transform
from cofield.domains import Region
from cofield.io import Raster, Table, guess_columns, observations_from
from cofield.models import Nugget, as_nugget
from cofield_explorer.state.declarations import KEPT_BY_REREADING, STORED, Options

MESH_FREE = {"dense": "exact covariance", "vecchia": "Vecchia’s approximation"}
"""The methods that use no mesh, in words."""

STEPS = {
    "table": "Table",
    "tune": "Tune",
    "fit": "Estimates",
    "check": "Check",
    "compare": "Compare",
}
_MOST_FITS = 12
Parameters = tuple[Model, Nugget | tuple[float, ...]]
"""A model and its nugget, or the standard deviations of independent ones."""


@dataclass(frozen=True, eq=False)
class DataSource:
    """A table and how to read it. If it cannot be read that way, `problem` says why."""

    name: str
    table: Table
    columns: Annotated[Columns, STORED]
    decimal: Annotated[str | None, STORED] = None
    mean: Annotated[Mean, STORED] = "constant"
    transforms: Annotated[Mapping[str, Transform], STORED] = field(default_factory=dict)
    """By variable."""
    truth: Parameters | None = None
    """The model and nuggets that simulated data came from."""
    example: Annotated[str, STORED] = ""
    """The key of the example that this is, if it is one."""
    region: Region | None = None
    nodes: int | None = None
    rivals: tuple[tuple[str, Model], ...] = ()
    """Named models whose predictions are shown beside the visitor's."""
    problem: str = ""
    guessed: Columns | None = None
    """The columns as they were first guessed."""

    @property
    def simulated(self) -> bool:
        return bool(self.example) or self.name.startswith("simulated")

    def replace(self, **changes: Any) -> "DataSource":
        return dataclasses.replace(self, **changes)

    def reread(self, **changes: Any) -> "DataSource":
        """Read the table in another way. Other variables or transforms drop the true model."""
        other = self.replace(**changes)
        same = other.columns.values == self.columns.values and other.transforms == self.transforms
        return other if same else other.replace(truth=None)

    @property
    def chosen(self) -> list[str]:
        """The fields of `columns` that are not as they were guessed."""
        guessed = vars(self.guessed) if self.guessed else {}
        return [key for key, value in vars(self.columns).items() if value != guessed.get(key)]

    def study(self) -> Study:
        if not self.columns.coords:
            guess_columns(self.table)  # its error says what is wrong with the coordinates
        data = observations_from(self.table, self.columns, self.decimal, self.chosen)
        transforms = [self.transforms.get(name) for name in data.variables]
        return Study(
            data, mean=self.mean, transforms=transforms, region=self.region, nodes=self.nodes
        )


@dataclass(frozen=True)
class Discretisation:
    """The method, mesh and domain of a likelihood, which its value depends on."""

    method: str
    nodes: int | None
    outline: Outline | None
    extension: float | None


@dataclass(frozen=True, eq=False)
class FitRecord:
    """A fit as listed under Compare, with all that is needed to return to it."""

    title: str
    fit: Fit
    source: DataSource
    discretisation: Discretisation
    count: int
    """The number of observations. Only fits of the same data are compared."""
    number: int = 0

    @property
    def method(self) -> str:
        """The method in words. It is listed because scores depend on the mesh too."""
        setup = self.fit.setup
        return MESH_FREE.get(setup["method"]) or f"mesh of about {setup['nodes']:,} nodes"

    def repeats(self, other: "FitRecord") -> bool:
        ours, theirs = (
            (
                t.title,
                t.source.table,
                t.discretisation,
                t.fit.columns,
                t.fit.parameter_count,
                t.fit.left_out,
            )
            for t in (self, other)
        )
        if ours != theirs or self.fit.aic is None or other.fit.aic is None:
            return False
        return abs(self.fit.aic - other.fit.aic) < 0.05


def with_record(
    fits: tuple[FitRecord, ...], new: FitRecord, *, replacing: bool
) -> tuple[FitRecord, ...]:
    """Number and append `new`. A repeat replaces the earlier fit if `replacing`, or is dropped."""
    twin = next(filter(new.repeats, fits), None)
    if twin and not replacing:
        return fits
    number = twin.number if twin else max((record.number for record in fits), default=0) + 1
    others = [record for record in fits if record is not twin]
    return (*others, dataclasses.replace(new, number=number))[-_MOST_FITS:]


@dataclass(frozen=True, eq=False)
class CovariateRaster:
    """A raster that the visitor opened for a covariate."""

    covariate: str
    filename: str
    raster: Raster
    made_column: bool = False
    """Whether the table's column was read from it."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """The last table that could be read, and the choices made for it in the Data tab."""

    source: DataSource
    study: Study
    nuggets: Annotated[tuple[float, ...], STORED]
    replicate: Annotated[str, STORED]
    nugget_correlation: tuple[float, ...] = ()
    """It is stored beside `nuggets`, unless it is 0."""
    point: Annotated[tuple[float, ...] | None, STORED] = None
    """Where the predictive density is shown, in the data's coordinates."""
    statuses: Annotated[Mapping[str, str], STORED] = field(default_factory=dict)
    """By parameter: "free", "fixed" or the parameter that it is tied to."""
    prior: Annotated[str, STORED, KEPT_BY_REREADING] = "none"
    nugget_rule: Annotated[str, STORED, KEPT_BY_REREADING] = "estimated"
    leave_out: Annotated[str, STORED, KEPT_BY_REREADING] = "site"
    rasters: Annotated[tuple[CovariateRaster, ...], KEPT_BY_REREADING] = ()
    view_options: tuple[Options, ...] = ()

    @property
    def nugget(self) -> Nugget:
        return as_nugget(self.nuggets, len(self.nuggets), self.nugget_correlation)


@dataclass(frozen=True, eq=False)
class Job:
    """Long work, which the page runs in another process while it is in the settings."""

    title: str
    work: Callable[..., Any]
    """Picklable; it takes `progress`."""
    finish: Callable[[Any, Any], Any]
    """Given the settings at the end of the work and its result, returns new settings."""
