"""Runs the job that a visitor's settings name, and no other."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from cofield.inference import Progress
from cofield_explorer.scheduler import Background, CallOnLoop
from cofield_explorer.state.analysis import Job
from cofield_explorer.widgets.form import Edit

_LONG = 10
"""In seconds."""


class JobRunner:
    """Calls `changed` after each report of progress, with all reports of that job so far."""

    def __init__(
        self, edit: Edit, changed: Callable[[list[Progress]], None], call_on_loop: CallOnLoop
    ) -> None:
        self._edit, self._changed, self._call_on_loop = edit, changed, call_on_loop
        self._running: tuple[Job, Background] | None = None
        self.status = ""

    def run(self, job: Job | None) -> None:
        """Start `job` unless it is running, and cancel any other."""
        if self._running and self._running[0] is not job:
            self._running[1].cancel()
            self._running, self.status = None, ""
        if job is None or self._running:
            return
        history: list[Progress] = []
        began = time.monotonic()

        def report(progress: Progress) -> None:
            history.append(progress)
            self.status = str(progress).replace(" -", " −")
            # A search cannot know how many steps it needs, so it tells the time spent instead.
            spent = int(time.monotonic() - began)
            if progress.objective is not None and progress.seconds_left is None and spent >= _LONG:
                self.status += f", after {spent // 60}:{spent % 60:02} min"
            self._changed(history)

        def deliver(outcome: Future[Any]) -> None:
            self._edit(lambda now: now.replace(job=None) if now.data.job is job else now)
            self._edit(lambda now: job.finish(now, outcome.result()))

        self._running = (job, Background(job.work, report, deliver, self._call_on_loop))
        self.status = job.title
