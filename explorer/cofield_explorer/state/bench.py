"""A visitor's data, and the choices of the Data tab."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cofield import Fit, Model, Outline, Study
from cofield.data import Columns, Transform
from cofield.domains import Region
from cofield.inference import Scores, Surface
from cofield.io import Table, observations_from

STEPS = {"table": "Table", "tune": "Tune", "fit": "Estimates", "compare": "Compare"}
_MOST_TRIALS = 12
Truth = tuple[Model, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Draft:
    """A table and how to read it. It may not make a study yet, and then `problem` says why."""

    name: str
    table: Table
    columns: Columns
    decimal: str | None = None
    mean: str = "constant"
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    """By variable."""
    truth: Truth | None = None
    """The model and nuggets that simulated data came from."""
    example: str = ""
    """The key of the example that this is, if it is one."""
    region: Region | None = None
    nodes: int | None = None
    rivals: tuple[tuple[str, Model], ...] = ()
    """Named models whose predictions are shown beside the visitor's."""
    problem: str = ""

    @property
    def simulated(self) -> bool:
        return bool(self.example) or self.name.startswith("simulated")

    def replace(self, **changes: Any) -> "Draft":
        return dataclasses.replace(self, **changes)

    def reread(self, **changes: Any) -> "Draft":
        """Read in another way. The truth holds only of the same variables on the same scale."""
        other = self.replace(**changes)
        same = other.columns.values == self.columns.values and other.transforms == self.transforms
        return other if same else other.replace(truth=None)

    def study(self) -> Study:
        data = observations_from(self.table, self.columns, self.decimal)
        transforms = [self.transforms.get(name) for name in data.variables]
        return Study(
            data, mean=self.mean, transforms=transforms, region=self.region, nodes=self.nodes
        )


@dataclass(frozen=True)
class Ground:
    """What a likelihood depends on, besides the draft and the model."""

    method: str
    nodes: int | None
    outline: Outline | None
    extension: float | None


@dataclass(frozen=True, eq=False)
class Trial:
    title: str
    fit: Fit
    draft: Draft
    ground: Ground
    count: int
    """Of observations: scores of other data are not to be compared."""
    number: int = 0

    @property
    def method(self) -> str:
        """Scores depend on the mesh as well as on the model."""
        setup = self.fit.setup
        dense = setup["method"] == "dense"
        return "exact covariance" if dense else f"mesh of about {setup['nodes']:,} nodes"

    def repeats(self, other: "Trial") -> bool:
        ours, theirs = (
            (t.title, t.draft.table, t.ground, t.fit.columns, t.fit.parameter_count, t.fit.left_out)
            for t in (self, other)
        )
        if ours != theirs or self.fit.aic is None or other.fit.aic is None:
            return False
        return abs(self.fit.aic - other.fit.aic) < 0.05


def joined(trials: tuple[Trial, ...], new: Trial, *, replacing: bool) -> tuple[Trial, ...]:
    """With `new` numbered, at the end. If it repeats one, it is `replacing` that, or is dropped."""
    twin = next(filter(new.repeats, trials), None)
    if twin and not replacing:
        return trials
    number = twin.number if twin else max((trial.number for trial in trials), default=0) + 1
    others = [trial for trial in trials if trial is not twin]
    return (*others, dataclasses.replace(new, number=number))[-_MOST_TRIALS:]


@dataclass(frozen=True, eq=False)
class Bench:
    """The last draft that made a study, and the work on it."""

    draft: Draft
    study: Study
    nuggets: tuple[float, ...]
    replicate: str
    layer: str = "mean"
    direction: float | None = None
    point: tuple[float, ...] | None = None
    """Where the predictive density is shown, in the data's coordinates."""
    statuses: Mapping[str, str] = field(default_factory=dict)
    """By parameter: "free", "fixed" or the parameter that it is tied to."""
    prior: str = "none"
    nugget_rule: str = "estimated"
    leave_out: str = "site"
    surface_names: tuple[str, str] | None = None
    surface: tuple[Hashable, Surface] | None = None
    """With the kind of model that it is of."""
    held_out: tuple[str, Mapping[tuple[str, ...], Mapping[str, Scores]]] | None = None

    def replace(self, **changes: Any) -> "Bench":
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True, eq=False)
class Job:
    """Long work, which the page runs in another process while this stands in the settings."""

    title: str
    work: Callable[..., Any]
    """Picklable; it takes `progress`."""
    finish: Callable[[Any, Any], Any]
    """Takes the settings of that moment and the result to new settings."""
