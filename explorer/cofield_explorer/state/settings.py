"""Everything that decides what the page shows."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from cofield import CofieldError, Fit, Model, Outline, Study
from cofield.checks import checked_seed, one_of
from cofield.domains import Region
from cofield.fields import suitable_size
from cofield.models import ScalarParameter, Span, parameter_value, scalar_parameters, slider_for
from cofield_explorer.state.bench import Bench, Draft, Ground, Job, Trial
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.shapes import AROUND_DATA, UPLOADED, built_in_region, near_origin

TABS = {"explore": "Explore", "data": "Data", "code": "Code"}
FIELD_COUNTS = (2, 3)
NODE_LIMITS = 100, 40_000
Window = tuple[tuple[float, float], ...]


def check_nodes(nodes: int) -> None:
    low, high = NODE_LIMITS
    if not low <= nodes <= high:
        raise CofieldError(f"nodes must be from {low} to {high:,} here, not {nodes:g}.")


def default_nodes(model: Model) -> int:
    """Fewer for a non-stationary model, where each move factorises the joint precision."""
    return 2_000 if model.d == 1 else 10_000 if model.stationary else 5_000


@dataclass(frozen=True)
class Settings:
    model: Model
    form: str
    """The form being tuned. It outlasts a slider that passes through a narrower one."""
    size: float
    nodes: int
    extension: float
    shape: str
    """A key of SHAPES, UPLOADED or AROUND_DATA."""
    upload: Outline | None = None
    """The outline that was last opened."""
    spans: tuple[tuple[str, Span], ...] = ()
    """The sliders' ends, by scalar name. They stay put while values move."""
    seed: int = 1
    reference: tuple[float, float] = (0.5, 0.5)
    """The reference point, as fractions of the region's sides."""
    pair: tuple[int, int] = (0, 1)
    spectral: Literal["spectra", "coherence", "phase"] = "spectra"
    matching: bool = False
    """Whether to overlay the matching model of the other kind."""
    mesh_shown: bool = False
    sd_shown: bool = False
    """Whether the fields give way to the mesh's standard deviation over the exact one."""
    log_tails: bool = False
    limits: tuple[tuple[float, ...], ...] | None = None
    """The ends of each field's colour scale, while they are locked."""
    pinned: Model | None = None
    preset: str = ""
    """The preset that these settings started from, if any."""
    unit: str = ""
    field_names: tuple[str, ...] = ()
    tab: str = "explore"
    language: str = "explore"
    """What the Code tab shows."""
    full: str = ""
    """The view that fills the window, if one does."""
    sliders_shown: bool = False
    """Whether that view leaves room for the sliders."""
    projector: bool = False
    dark: bool = False
    screen: float = 1.0
    """How much a large screen enlarges the page."""
    lesson: tuple[Lesson, int] | None = None
    step: str = "table"
    draft: Draft | None = None
    bench: Bench | None = None
    trials: tuple[Trial, ...] = ()
    job: Job | None = None
    awaited: Fit | tuple[float, ...] | None = None
    """A fit, or the nuggets of `model`, that came without its table."""
    set_aside: "Settings | None" = dataclasses.field(default=None, compare=False, repr=False)
    """The visitor's work on their own table, while a lesson has the page."""
    history: tuple["Settings", ...] = dataclasses.field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.model.p not in FIELD_COUNTS:
            raise CofieldError(
                f"The page shows 2 or 3 fields, and this model has {self.model.p}. "
                "The library and the commands take any number."
            )
        check_nodes(self.nodes)
        self.region.check_mesh(self.nodes, self.extension)
        checked_seed(self.seed)
        one_of("tab", self.tab, list(TABS))
        one_of("spectral", self.spectral, ("spectra", "coherence", "phase"))
        paired = 0 <= self.pair[0] < self.pair[1] < self.model.p
        if not (paired and all(0 <= share <= 1 for share in self.reference)):
            raise CofieldError(
                "The pair of fields or the reference point does not suit this model."
            )

    @classmethod
    def fitting(cls, model: Model, size: float | None = None) -> "Settings":
        """Settings whose domain and sliders suit `model`."""
        size = suitable_size(model) if size is None else size
        shape = "line" if model.d == 1 else "square"
        return cls(model, model.form, size, default_nodes(model), size / 2, shape).respanned()

    @property
    def region(self) -> Region:
        if self.shape == AROUND_DATA:
            return near_origin(self.loaded.study.coordinates.region)
        if self.shape == UPLOADED and self.upload:
            return near_origin(self.upload)
        return built_in_region(self.shape, self.size)

    @property
    def loaded(self) -> Bench:
        if self.bench is None:
            raise CofieldError("There are no data yet: open a table in the Data tab.")
        return self.bench

    @property
    def study(self) -> Study:
        """The data, within the visitor's outline if that is the domain."""
        study = self.loaded.study
        if self.shape != UPLOADED:
            return study
        domain = {"region": self.upload, "extension": self.extension}
        return study.memo("in outline", domain, lambda: study.replace(**domain))

    @property
    def awaited_nuggets(self) -> tuple[float, ...]:
        return self.awaited.nuggets if isinstance(self.awaited, Fit) else self.awaited or ()

    @property
    def ground(self) -> Ground:
        own, outlined = self.loaded.study, self.shape == UPLOADED
        domain = (self.upload, self.extension) if outlined else (None, None)
        return Ground(own.method, own.nodes, *domain)

    def with_bench(self, **changes: Any) -> "Settings":
        return self.replace(bench=self.loaded.replace(**changes))

    @property
    def window(self) -> Window:
        """What a picture spans: the region's bounds, made square for an outline."""
        region = self.region
        if not isinstance(region, Outline):
            return region.bounds
        return tuple((mid - 0.51 * region.size, mid + 0.51 * region.size) for mid in region.centre)

    @property
    def axis_labels(self) -> tuple[str, ...]:
        if self.shape == "sphere":
            return "longitude", "latitude"
        names = ["s"] if self.model.d == 1 else ["s₁", "s₂"]
        return tuple(f"{name} ({self.unit})" if self.unit else name for name in names)

    @property
    def scalars(self) -> list[ScalarParameter]:
        return list(scalar_parameters(self.model, self.size, self.form))

    @property
    def scale(self) -> float:
        """Of all type and lines."""
        return self.screen * (1.2 if self.projector else 1)

    @property
    def compared(self) -> Model | None:
        """The pinned model, while it can share the live one's mesh and draws."""
        pinned = self.pinned
        return pinned if pinned and (pinned.p, pinned.d) == (self.model.p, self.model.d) else None

    def for_visitor(self, other: "Settings") -> "Settings":
        """With what belongs to the visitor of `other`, rather than to a setting."""
        keys = "projector", "dark", "screen", "history", "trials"
        return self.replace(**{key: getattr(other, key) for key in keys})

    def replace(self, **changes: Any) -> "Settings":
        return dataclasses.replace(self, **changes)

    def respanned(self, *keys: str) -> "Settings":
        """With fresh slider ends for new scalars, and for the parameters named by `keys`."""
        kept = dict(self.spans)
        spans = {}
        for scalar in self.scalars:
            span = None if scalar.parameter.key in keys else kept.get(scalar.name)
            span = span or slider_for(self.model, scalar).span
            spans[scalar.name] = span.including(parameter_value(self.model, scalar))
        return self.replace(spans=tuple(spans.items()))

    def restarted(self, start: "Settings") -> "Settings":
        """`start`, with this visitor's seed, data and choice of views."""
        kept = "seed log_tails upload tab language full sliders_shown pinned lesson".split()
        kept += ["step", "draft", "bench", "job", "set_aside"]
        if self.bench and self.tab == "data":
            self.bench.study.check_model(start.model)
            kept += ["shape", "size", "extension", "unit", "field_names"]
        changed = start.replace(
            **{key: getattr(self, key) for key in kept},
            spectral="coherence" if self.spectral == "coherence" else "spectra",
            spans=() if "size" in kept else start.spans,
        )
        return changed.respanned().for_visitor(self)
