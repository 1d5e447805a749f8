"""Progress reports from long computations. To cancel one, raise from the callback."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeVar

_POINTS_AT_ONCE = 100_000
_NUMBERS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Progress:
    """One report to a `progress` callback. It prints as a line of text.

    Attributes
    ----------
    stage : str
        What is being done, such as "Maximising the likelihood".
    step : int
        The number of the current step.
    objective : float or None
        The best log-likelihood so far, plus the log prior if there is one.
    steps : int or None
        The total number of steps, if it is known.
    traces : mapping of str to tuple of float
        In a type G fit, the current value of each parameter in each chain, by label.
    """

    stage: str
    step: int
    objective: float | None = None
    steps: int | None = None
    traces: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    def __str__(self) -> str:
        total = f" of {self.steps}" if self.steps else ""
        value = "" if self.objective is None else f", at {self.objective:,.2f}"
        return f"{self.stage}: step {self.step}{total}{value}" if self.step else self.stage


Report = Callable[[Progress], object]


class _Silent:
    """The default callback, which ignores reports. It is a class so that `help` shows a name."""

    def __call__(self, progress: Progress) -> None:
        """Do nothing."""

    def __repr__(self) -> str:
        return "silent"


silent: Report = _Silent()
MAXIMISING = "Maximising the likelihood"


def continuous(report: Report) -> Report:
    """Wrap `report`, so that the steps and best values of several searches read as one search."""
    count, best = 0, -math.inf

    def renumbered(progress: Progress) -> object:
        nonlocal count, best
        if progress.objective is None:
            return report(progress)
        count, best = count + 1, max(best, progress.objective)
        return report(dataclasses.replace(progress, step=count, objective=best))

    return renumbered


def chunks(stage: str, count: int, width: int, progress: Report) -> Iterator[slice]:
    """Cut `count` points, each with `width` numbers, into bounded parts, and report each."""
    steps = math.ceil(count / min(_POINTS_AT_ONCE, max(1, _NUMBERS_AT_ONCE // width)))
    for step in range(steps):
        progress(Progress(stage, step + 1, steps=steps))
        yield slice(count * step // steps, count * (step + 1) // steps)


_Result = TypeVar("_Result")


def run_all(
    stage: str, tasks: Iterable[Callable[[], _Result]], executor: Executor | None, progress: Report
) -> list[_Result]:
    """Return the results of `tasks`, run in turn or on `executor`, and report each."""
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
