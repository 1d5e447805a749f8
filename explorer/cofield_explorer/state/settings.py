"""Everything that decides what the page shows, in one frozen value."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from cofield import CofieldError, Fit, Model, Outline, Study
from cofield.checks import checked_seed, one_of
from cofield.domains import Region
from cofield.fields import suitable_size
from cofield.inference import nugget_of
from cofield.models import (
    Nugget,
    Quantity,
    ScalarParameter,
    Span,
    parameter_value,
    scalar_parameters,
    slider_for,
)
from cofield_explorer.state.analysis import Analysis, DataSource, Discretisation, FitRecord, Job
from cofield_explorer.state.declarations import (
    KEPT_BY_PRESET,
    KEPT_WITH_DATA,
    NAMES_FIELDS,
    PER_VISITOR,
    STORED,
    UNDOABLE,
    DataOptions,
    Options,
    Rule,
    declared_values,
    non_default,
)
from cofield_explorer.state.domain import (
    AROUND_DATA,
    UPLOADED,
    Domain,
    Window,
    built_in_region,
    default_nodes,
    near_origin,
)
from cofield_explorer.state.lessons import Lesson

TABS = {"explore": "Explore", "data": "Data", "code": "Code"}
FIELD_COUNTS = (1, 2, 3)
_PARTS = "domain", "display", "data"
_Options = TypeVar("_Options", bound=Options)


@dataclass(frozen=True)
class ExportRequest:
    """A page that works offline, as the visitor is choosing it or waiting for it."""

    filename: str
    lesson: Lesson | None = None
    sliders: tuple[str, str] = ("", "")
    started: bool = False


@dataclass(frozen=True)
class Display:
    """Which part of the page is shown, and how."""

    tab: Annotated[str, STORED, KEPT_BY_PRESET] = "explore"
    step: Annotated[str, KEPT_BY_PRESET] = "table"
    """The step of the Data tab."""
    language: Annotated[str, STORED, KEPT_BY_PRESET] = "explore"
    """The script that the Code tab shows."""
    full: Annotated[str, STORED, KEPT_BY_PRESET] = ""
    """The view that fills the window, if one does."""
    sliders_shown: Annotated[bool, STORED, KEPT_BY_PRESET] = False
    """Whether that view leaves room for the sliders."""
    quantities: Annotated[bool | None, STORED, KEPT_BY_PRESET] = None
    """Whether the Data tab tunes by range, sd and correlation, once the visitor has chosen."""
    lesson: Annotated[tuple[Lesson, int] | None, KEPT_BY_PRESET] = None
    projector: Annotated[bool, STORED, PER_VISITOR] = False
    dark: Annotated[bool, STORED, PER_VISITOR] = False
    export: Annotated[ExportRequest | None, PER_VISITOR] = None
    screen: Annotated[float, PER_VISITOR] = 1.0
    """How much a large screen enlarges the page."""
    phone: Annotated[bool, PER_VISITOR] = False
    """Whether the screen has room for only one card at a time."""
    card: Annotated[str, KEPT_BY_PRESET] = ""
    """The card that the visitor chose to see there, if any."""

    @property
    def scale(self) -> float:
        """The factor by which all type and lines are enlarged."""
        return 1 if self.phone else self.screen * (1.2 if self.projector else 1)

    @property
    def mark_scale(self) -> float:
        """The factor for the marks of sites, which would hide a phone's small maps."""
        return 0.7 if self.phone else self.scale

    @property
    def enlarged(self) -> str:
        """The view that is drawn at the size of a whole window. None is on a phone."""
        return "" if self.phone else self.full


@dataclass(frozen=True)
class DataState:
    """The visitor's table and the work done on it."""

    source: Annotated[DataSource | None, KEPT_BY_PRESET] = None
    """The table as it was last opened or edited, even if it cannot be read."""
    analysis: Annotated[Analysis | None, KEPT_BY_PRESET] = None
    fits: Annotated[tuple[FitRecord, ...], PER_VISITOR] = ()
    job: Annotated[Job | None, KEPT_BY_PRESET] = None
    unattached: Fit | Nugget | None = None
    """A fit, or the model's nuggets, that was opened without its table."""
    unattached_crs: str | None = None
    """The CRS of the table that the settings were saved with, until a table is opened."""
    set_aside: Annotated["Settings | None", KEPT_BY_PRESET] = field(
        default=None, compare=False, repr=False
    )
    """The visitor's work on their own table, kept until a lesson is closed."""

    @property
    def unattached_nugget(self) -> Nugget | None:
        return nugget_of(self.unattached) if isinstance(self.unattached, Fit) else self.unattached


@dataclass(frozen=True)
class Aims:
    """The ranges, sds and correlations that were asked of a model, which it may not all have."""

    model: Model
    values: Mapping[Quantity, float]
    stopped: Quantity | None = None
    """The correlation that the last move brought to the end of its reach."""


@dataclass(frozen=True)
class Settings:
    """The model being tuned, with its domain, the display, the data and the views' options."""

    model: Annotated[Model, STORED, UNDOABLE]
    form: Annotated[str, STORED]
    """The form being tuned. It stays when a slider passes through a special case of it."""
    domain: Domain
    spans: tuple[tuple[str, Span], ...] = ()
    """The sliders' ends, by parameter name. They stay put while values move."""
    aims: Aims | None = field(default=None, compare=False, repr=False)
    """By these, a correlation that gave way to a range comes back when the range does."""
    seed: Annotated[int, STORED, UNDOABLE, KEPT_BY_PRESET] = 1
    pinned: Annotated[Model | None, STORED, KEPT_BY_PRESET] = None
    matching: Annotated[bool, STORED] = False
    """Whether to overlay the nearest model of another family."""
    preset: Annotated[str, STORED] = ""
    """The preset that these settings started from, if any."""
    field_names: Annotated[tuple[str, ...], STORED, KEPT_WITH_DATA] = ()
    display: Display = field(default_factory=Display)
    data: DataState = field(default_factory=DataState)
    view_options: tuple[Options, ...] = ()
    history: Annotated[tuple["Settings", ...], PER_VISITOR] = field(
        default=(), compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if self.model.p not in FIELD_COUNTS:
            raise CofieldError(
                f"The page shows up to 3 fields, and this model has {self.model.p}. "
                "The library and the commands take any number."
            )
        self.region.check_mesh(self.domain.nodes, self.domain.extension)
        checked_seed(self.seed)
        one_of("tab", self.display.tab, list(TABS))
        for options in self.view_options:
            options.check(self.model)

    @classmethod
    def for_model(cls, model: Model, size: float | None = None) -> "Settings":
        """Settings whose domain and sliders suit `model`."""
        size = suitable_size(model) if size is None else size
        domain = Domain("line" if model.d == 1 else "square", size, size / 2, default_nodes(model))
        return cls(model, model.form, domain).with_fresh_spans()

    def replace(self, **changes: Any) -> "Settings":
        """Change fields of the settings and of their domain, display and data, by name.

        All change in one step, since a change may be valid only together with another.
        """
        for name in _PARTS:
            part = changes.get(name, getattr(self, name))
            if own := {key: changes.pop(key) for key in vars(part) if key in changes}:
                changes[name] = dataclasses.replace(part, **own)
        return dataclasses.replace(self, **changes)

    def values(self, rule: Rule) -> dict[str, Any]:
        """The values that declare `rule`, in the settings and in their parts, by name."""
        parts = self, *(getattr(self, name) for name in _PARTS)
        return {key: value for part in parts for key, value in declared_values(part, rule).items()}

    def options(self, kind: type[_Options]) -> _Options:
        """The options of the view that declares the class `kind`."""
        owner = self.loaded if issubclass(kind, DataOptions) else self
        return next((each for each in owner.view_options if isinstance(each, kind)), None) or kind()

    def with_options(self, kind: type[Options], /, **changes: Any) -> "Settings":
        """Change the options of the view that declares the class `kind`."""
        changed = dataclasses.replace(self.options(kind), **changes)
        if issubclass(kind, DataOptions):
            return self.with_analysis(
                view_options=non_default([*self.loaded.view_options, changed])
            )
        return self.replace(view_options=non_default([*self.view_options, changed]))

    def with_nugget(self, nugget: Nugget) -> "Settings":
        return self.with_analysis(nuggets=nugget.sds, nugget_correlation=nugget.correlation)

    def with_analysis(self, **changes: Any) -> "Settings":
        return self.replace(analysis=dataclasses.replace(self.loaded, **changes))

    def with_new_fields(self, model: Model, **changes: Any) -> "Settings":
        """Take a model whose fields need not be those of the present one."""
        options = non_default(each.without(NAMES_FIELDS) for each in self.view_options)
        changed = self.replace(model=model, view_options=options, aims=None, **changes)
        return changed.with_fresh_spans()

    def with_fresh_spans(self, *keys: str) -> "Settings":
        """Choose slider ends for the parameters that have none, and for those named by `keys`."""
        kept = dict(self.spans)
        spans = {}
        for scalar in self.scalars:
            span = None if scalar.parameter.key in keys else kept.get(scalar.name)
            span = span or slider_for(self.model, scalar).span
            spans[scalar.name] = span.including(parameter_value(self.model, scalar))
        return self.replace(spans=tuple(spans.items()))

    def for_visitor(self, other: "Settings") -> "Settings":
        """Take from `other` what belongs to its visitor, such as the theme and the history."""
        return self.replace(**other.values(PER_VISITOR))

    def restarted(self, start: "Settings") -> "Settings":
        """Go to the preset or model file `start`, and keep what declares that it is kept."""
        kept = self.values(KEPT_BY_PRESET)
        if self.data.analysis and self.display.tab == "data":
            self.loaded.study.check_model(start.model)
            kept |= self.values(KEPT_WITH_DATA) | {"spans": ()}
        options = non_default(each.only(KEPT_BY_PRESET) for each in self.view_options)
        return start.replace(**kept, view_options=options).with_fresh_spans().for_visitor(self)

    @property
    def region(self) -> Region:
        if self.domain.shape == AROUND_DATA:
            return near_origin(self.loaded.study.coordinates.region)
        if self.domain.shape == UPLOADED and self.domain.upload:
            return near_origin(self.domain.upload)
        return built_in_region(self.domain.shape, self.domain.size)

    @property
    def loaded(self) -> Analysis:
        """The analysis, for code that cannot work without data."""
        if self.data.analysis is None:
            raise CofieldError("There are no data yet: open a table in the Data tab.")
        return self.data.analysis

    @property
    def study(self) -> Study:
        """The data, within the visitor's outline if that is the domain."""
        study = self.loaded.study
        if self.domain.shape != UPLOADED:
            return study
        domain = {"region": self.domain.upload, "extension": self.domain.extension}
        return study.memo("in outline", domain, lambda: study.replace(**domain))

    @property
    def discretisation(self) -> Discretisation:
        own, outlined = self.loaded.study, self.domain.shape == UPLOADED
        domain = (self.domain.upload, self.domain.extension) if outlined else (None, own.extension)
        return Discretisation(own.method, own.nodes, *domain)

    @property
    def window(self) -> Window:
        """What a picture spans: the region's bounds, made square for an outline."""
        region = self.region
        if not isinstance(region, Outline):
            return region.bounds
        return tuple((mid - 0.51 * region.size, mid + 0.51 * region.size) for mid in region.centre)

    @property
    def axis_labels(self) -> tuple[str, ...]:
        if self.domain.shape == "sphere":
            return "longitude", "latitude"
        names = ["s"] if self.model.d == 1 else ["s₁", "s₂"]
        return tuple(f"{name} ({self.domain.unit})" if self.domain.unit else name for name in names)

    @property
    def length_unit(self) -> str:
        """The unit of the sliders' lengths, or "" if it is unknown."""
        if self.data.analysis and self.display.tab == "data":
            return self.data.analysis.study.data.columns.length_unit
        return self.domain.unit

    @property
    def scalars(self) -> list[ScalarParameter]:
        return list(_scalars(self.model, self.domain.size, self.form))

    @property
    def compared(self) -> Model | None:
        """The pinned model, while it can share the live one's mesh and draws."""
        pinned = self.pinned
        return pinned if pinned and (pinned.p, pinned.d) == (self.model.p, self.model.d) else None


@functools.lru_cache(maxsize=64)
def _scalars(model: Model, size: float, form: str) -> tuple[ScalarParameter, ...]:
    """One move asks for these several times."""
    return tuple(scalar_parameters(model, size, form))
