"""What long work tells its caller. To cancel the work, raise from the callback."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Progress:
    stage: str
    step: int
    objective: float | None = None
    """The best log-likelihood so far, plus the log prior if there is one."""
    steps: int | None = None
    """How many there will be, if that is known."""
    traces: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Where each parameter stands in each chain of a stochastic fit."""

    def __str__(self) -> str:
        total = f" of {self.steps}" if self.steps else ""
        height = "" if self.objective is None else f", at {self.objective:,.2f}"
        return f"{self.stage}: step {self.step}{total}{height}" if self.step else self.stage


Report = Callable[[Progress], object]


def silent(progress: Progress) -> None:
    """Reports to nobody."""
