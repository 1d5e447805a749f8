"""The threads that run chains side by side. Each chain has its own random numbers, so results do
not depend on how many there are."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from cofield.inference.progress import Countdown, Progress, Report, run_all, silent
from cofield.inference.type_g.conditional import HierarchicalModel
from cofield.linalg import one_blas_thread, thread_count

_Result = TypeVar("_Result")

_LEAST_ENTRIES = 30_000
"""A smaller precision is factorised so fast that threads would only wait for the interpreter."""
_MOST_THREADS = 4
"""More would wait for it too."""


@contextmanager
def workers(hierarchy: HierarchicalModel, executor: Executor | None) -> Iterator[Executor | None]:
    """Give the caller's executor, or else threads if they would gain time, or else None."""
    count = min(thread_count(), _MOST_THREADS)
    small = len(hierarchy.operator.squared) * hierarchy.model.p**2 < _LEAST_ENTRIES
    with one_blas_thread():
        if executor or count == 1 or small:
            yield executor
        else:
            with ThreadPoolExecutor(count, "cofield") as threads:
                yield threads


@dataclass(frozen=True)
class Runner:
    """Runs the tasks of a fit's stages, and reports the time left of them all."""

    executor: Executor | None
    progress: Report
    countdown: Countdown
    """Of the work in sweeps."""

    def run(self, stage: str, tasks: Iterable[Callable[[], _Result]], work: float) -> list[_Result]:
        """Return the results of `tasks` that take `work` each. With a `stage`, report each task."""
        progress = self.progress if stage else silent
        return run_all(stage, tasks, self.executor, progress, (self.countdown, work))

    def report(self, progress: Progress) -> None:
        """Report `progress`, with the time left."""
        self.progress(replace(progress, seconds_left=self.countdown.seconds_left))
