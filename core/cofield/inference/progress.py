"""What long work tells its caller. To cancel the work, raise from the callback."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeVar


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


_Result = TypeVar("_Result")


def run_all(
    stage: str, tasks: Iterable[Callable[[], _Result]], executor: Executor | None, progress: Report
) -> list[_Result]:
    """The results of `tasks`, run in turn or on `executor`."""
    waiting = list(tasks)
    futures = [executor.submit(task) for task in waiting] if executor else []
    results: list[_Result] = []
    try:
        for step, task in enumerate([future.result for future in futures] or waiting):
            progress(Progress(stage, step + 1, steps=len(waiting)))
            results.append(task())
    finally:
        for future in futures:
            future.cancel()
    return results
