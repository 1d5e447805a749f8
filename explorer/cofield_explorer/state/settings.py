"""Everything that decides what the page shows."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from cofield import CofieldError, Model
from cofield.domains import Region
from cofield.domains.regions import box_from_origin
from cofield.fields.adequacy import suitable_size
from cofield.fields.draws import checked_seed
from cofield.models.tuning import Knob, Span

FIELD_COUNTS = (2, 3)
NODE_LIMITS = 100, 40_000
DEFAULT_NODES = {1: 2_000, 2: 10_000}


@dataclass(frozen=True)
class Settings:
    model: Model
    form: str
    """The form being tuned. It outlasts a slider that passes through a narrower one."""
    size: float
    nodes: int
    extension: float
    spans: tuple[tuple[str, Span], ...] = ()
    """The sliders' ends, by knob name. They stay put while values move."""
    seed: int = 1
    reference: tuple[float, float] = (0.5, 0.5)
    """The reference point, as fractions of the region's sides."""
    pair: tuple[int, int] = (0, 1)
    coherence: bool = False
    log_tails: bool = False
    colours_locked: bool = False
    preset: str = ""
    """The preset that these settings started from, if any."""
    unit: str = ""
    field_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.model.p not in FIELD_COUNTS:
            raise CofieldError(
                f"The page shows 2 or 3 fields, and this model has {self.model.p}. "
                "The library and the commands take any number."
            )
        low, high = NODE_LIMITS
        if not low <= self.nodes <= high:
            raise CofieldError(f"nodes must be from {low} to {high:,} here, not {self.nodes:g}.")
        self.region.check_mesh(self.nodes, self.extension)
        checked_seed(self.seed)

    @classmethod
    def fitting(cls, model: Model, size: float | None = None) -> "Settings":
        """Settings whose domain and sliders suit `model`."""
        size = suitable_size(model) if size is None else size
        return cls(model, model.form, size, DEFAULT_NODES[model.d], size / 2).respanned()

    @property
    def region(self) -> Region:
        return box_from_origin(self.model.d, self.size)

    @property
    def knobs(self) -> list[Knob]:
        return list(self.model.knobs(self.size, self.form))

    def replace(self, **changes: Any) -> "Settings":
        return dataclasses.replace(self, **changes)

    def respanned(self, *keys: str) -> "Settings":
        """With fresh slider ends for new knobs, and for the parameters named by `keys`."""
        kept = dict(self.spans)
        spans = {}
        for knob in self.knobs:
            span = knob.span if knob.parameter.key in keys else kept.get(knob.name, knob.span)
            spans[knob.name] = span.including(self.model.knob_value(knob))
        return self.replace(spans=tuple(spans.items()))

    def restarted(self, start: "Settings") -> "Settings":
        """`start`, with this visitor's seed and choice of views."""
        return start.replace(seed=self.seed, coherence=self.coherence, log_tails=self.log_tails)
