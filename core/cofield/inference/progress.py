"""Progress reports from long computations. To cancel one, raise from the callback."""

import dataclasses
import math
import time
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
    seconds_left : float or None
        An estimate of the time that the work still needs, if its amount is known. A type G fit
        counts all its stages, and adds more if its chains have to run on.
    """

    stage: str
    step: int
    objective: float | None = None
    steps: int | None = None
    traces: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    seconds_left: float | None = field(default=None, compare=False)

    def __str__(self) -> str:
        total = f" of {self.steps}" if self.steps else ""
        value = "" if self.objective is None else f", at {self.objective:,.2f}"
        left = "" if self.seconds_left is None else f", about {_duration(self.seconds_left)} left"
        return f"{self.stage}: step {self.step}{total}{value}{left}" if self.step else self.stage


def _duration(seconds: float) -> str:
    """Rounded, since more digits would only flicker."""
    if seconds > 5400:
        return f"{seconds / 3600:.1f} h"
    if seconds > 90:
        return f"{seconds / 60:.0f} min"
    return f"{5 * round(seconds / 5) if seconds > 15 else max(1, round(seconds))} s"


class Countdown:
    """Estimates the time left from the pace so far. `work` is what is planned, in any unit."""

    def __init__(self, work: float) -> None:
        self.work, self._done = work, 0.0
        self._began = time.monotonic()

    def finish(self, work: float) -> None:
        """Count `work` as done."""
        self._done += work

    @property
    def seconds_left(self) -> float | None:
        """The estimate, or None until a second has passed and some work is done."""
        spent = time.monotonic() - self._began
        if spent < 1 or not self._done:
            return None
        return spent * max(self.work / self._done - 1, 0)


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


def counted(stage: str, steps: int, progress: Report) -> Iterator[int]:
    """Yield the numbers of `steps` like steps, and report each with the time left."""
    countdown = Countdown(steps)
    for step in range(steps):
        progress(Progress(stage, step + 1, steps=steps, seconds_left=countdown.seconds_left))
        yield step
        countdown.finish(1)


def chunks(stage: str, count: int, width: int, progress: Report) -> Iterator[slice]:
    """Cut `count` points, each with `width` numbers, into bounded parts, and report each."""
    steps = math.ceil(count / min(_POINTS_AT_ONCE, max(1, _NUMBERS_AT_ONCE // width)))
    for step in counted(stage, steps, progress):
        yield slice(count * step // steps, count * (step + 1) // steps)


_Result = TypeVar("_Result")


def run_all(
    stage: str,
    tasks: Iterable[Callable[[], _Result]],
    executor: Executor | None,
    progress: Report,
    within: tuple[Countdown, float] | None = None,
) -> list[_Result]:
    """Return the results of `tasks`, run in turn or on `executor`, and report each.

    If the tasks are part of a longer job, `within` gives its countdown and the work in each task.
    """
    waiting = list(tasks)
    countdown, work = within or (Countdown(len(waiting)), 1)
    futures = [executor.submit(task) for task in waiting] if executor else []
    results: list[_Result] = []
    before = 0
    try:
        for step, task in enumerate([future.result for future in futures] or waiting):
            left = countdown.seconds_left
            progress(Progress(stage, step + 1, steps=len(waiting), seconds_left=left))
            results.append(task())
            finished = step + 1 + sum(future.done() for future in futures[step + 1 :])
            countdown.finish(work * (finished - before))
            before = finished
    finally:
        for future in futures:
            future.cancel()
    return results
