"""What a model offers to whoever tunes it by hand, free of any widget library."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from cofield.lazy import cached_property
from cofield.models.parameters import Parameter


@dataclass(frozen=True)
class Span:
    """The interesting values of a parameter, well inside its bounds."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, value: float, factor: float) -> "Span":
        """From `value` / `factor` to `value` × `factor`."""
        return cls(value / factor, value * factor, log=True)

    def including(self, value: float) -> "Span":
        """Widened to hold `value`, if its scale can."""
        if self.log and value <= 0:
            return self
        return Span(min(self.low, value), max(self.high, value), self.log)

    @classmethod
    def signed(cls, reach: float) -> "Span":
        """From −`reach` to `reach`."""
        return cls(-reach, reach)


def kappa_span(size: float) -> Span:
    """Ranges from about the region's size down to a fiftieth of it."""
    return Span(3 / size, 150 / size, log=True)


@dataclass(frozen=True)
class Knob:
    """One number of a model that has an effect as the model stands."""

    parameter: Parameter
    index: tuple[int, ...]
    group: str
    help: str
    """What this entry does, in a line."""
    span: Span
    tier: Literal["main", "rare"] = "main"
    shared: bool = False
    """Whether the knob sets every entry of its parameter at once."""
    held: bool = False
    """Whether a fit leaves it alone unless asked."""
    tie: str = ""
    """The name of the knob that a fit keeps it equal to unless asked."""

    @property
    def joins_fields(self) -> bool:
        """Whether it belongs to the dependence between fields."""
        across = self.parameter.shape.startswith("matrix") and self.index[0] != self.index[1]
        return across or self.parameter.shape in ("pair", "field point")

    @cached_property
    def name(self) -> str:
        """A stable identifier, such as kappa.2.1."""
        return ".".join([self.parameter.key, *(str(i + 1) for i in self.index)])

    @property
    def label(self) -> str:
        return self.parameter.symbol if self.shared else self.parameter.label(self.index)


@dataclass(frozen=True)
class Switch:
    """A choice that changes a model's structure."""

    name: str
    label: str
    group: str
    value: str
    options: tuple[str, ...]
    apply: Callable[[str], Any]
    """Gives the changed model."""
    help: str = ""
    tier: Literal["main", "rare"] = "main"
