"""Runs a batch of tasks in turn, or on any `concurrent.futures.Executor`."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TypeVar

from cofield.inference.progress import Progress, Report

_Result = TypeVar("_Result")


def run_all(
    stage: str, tasks: Iterable[Callable[[], _Result]], executor: Executor | None, progress: Report
) -> list[_Result]:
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
