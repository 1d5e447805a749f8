"""Computes an export's frames, within limits, and writes the HTML file."""

import base64
import dataclasses
import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2
from bokeh.util.paths import static_path

from cofield import CofieldError, __version__
from cofield.inference import Countdown, Progress, Report
from cofield_explorer.app.offline.recording import Recorder, Store
from cofield_explorer.app.offline.steps import Step, drawable, outwards, settled, steps_of
from cofield_explorer.resources import web_asset
from cofield_explorer.state.domain import AROUND_DATA, UPLOADED
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.settings import Settings

_MOST_BYTES = 50 * 10**6
_FRAMES_TO_JUDGE_BY = 5
"""The first frames also build meshes and figures, so they say little about the pace."""


class Limits(NamedTuple):
    frames: int
    observations: float
    seconds: float
    """Of processor time."""
    advice: str


ON_THE_PAGE = Limits(300, 5_000, 300, "The command `cofield export` allows more.")
IN_A_COMMAND = Limits(2_000, float("inf"), float("inf"), "Ask for fewer with --frames.")


class Exported(NamedTuple):
    html: bytes
    frames: int
    notices: list[str]


def check_size(steps: Sequence[Step], limits: Limits) -> int:
    """Count the frames, and refuse what is plainly too much before any is computed."""
    frames = sum(step.frame_count() for step in steps)
    observations = max(_observations(step.settings) for step in steps)
    for count, most, things in (
        (frames, limits.frames, "frames"),
        (observations, limits.observations, "observations"),
    ):
        if count > most:
            raise CofieldError(
                f"This export would have {count:,} {things}, and the limit is {most:,}. "
                f"{limits.advice}"
            )
    return frames


def private_contents(settings: Settings) -> str:
    """A warning, if an export of these settings shows something of the user's own."""
    source = settings.data.source
    own_table = source is not None and not source.example
    if own_table and _observations(settings):
        return "The file holds your data: whoever has it can read the sites and their values."
    if settings.domain.shape == UPLOADED or (own_table and settings.domain.shape == AROUND_DATA):
        return "The file holds the outline of your region."
    return ""


def export(
    source: Lesson | Settings,
    sliders: Sequence[str] = (),
    positions: int | None = None,
    limits: Limits = IN_A_COMMAND,
    *,
    progress: Report = lambda progress: None,
) -> Exported:
    """Export a lesson, or settings with `sliders` that each take about `positions` values."""
    steps = steps_of(source, sliders, positions)
    store, notices = Store(), []
    budget = _Budget(check_size(steps, limits), limits, store, progress)
    recorder, described = Recorder(store), []
    for n, step in enumerate(steps, 1):
        step = dataclasses.replace(step, settings=settled(step.settings, budget.report))
        try:
            described.append(_recorded(step, recorder, budget))
        except CofieldError as error:
            raise CofieldError(f"Step {n}: {error}" if len(steps) > 1 else str(error)) from None
        if step.settings.display.tab == "code":
            notices.append(f"Step {n} shows the model's views in place of the Code tab.")
        if not described[-1]["controls"] and step.names[0] not in ("", "next", "back"):
            notices.append(
                f"Step {n} stands still in the export, because its control {step.names[0]} works "
                "only on the live page."
            )
    if isinstance(source, Settings) and (warning := private_contents(steps[0].settings)):
        notices.append(warning)
    title = source.title if isinstance(source, Lesson) else source.model.title
    return Exported(_html(title, described, store), budget.done, notices)


class _Budget:
    """Reports progress, and ends the work as soon as it is clear that it will pass a limit."""

    def __init__(self, frames: int, limits: Limits, store: Store, progress: Report) -> None:
        self._frames, self._limits, self._store, self._progress = frames, limits, store, progress
        self._countdown, self._began = Countdown(frames), time.process_time()
        self._after_first = self._began, 0
        self.done = 0

    def count_frame(self) -> None:
        self.done += 1
        if self.done == 1:
            self._countdown = Countdown(self._frames - 1)
            self._after_first = time.process_time(), self._store.size
        else:
            self._countdown.finish(1)
        left = self._countdown.seconds_left
        self.report(Progress("Computing frames", self.done, steps=self._frames, seconds_left=left))

    def report(self, progress: Progress) -> None:
        judged = self.done >= _FRAMES_TO_JUDGE_BY
        to_come = max(self._frames - self.done, 0) / (self.done - 1) if judged else 0
        now, size, (then, size_then) = time.process_time(), self._store.size, self._after_first
        if now - self._began + to_come * (now - then) > self._limits.seconds:
            raise CofieldError(
                f"This export would take over {self._limits.seconds / 60:g} minutes. "
                f"{self._limits.advice}"
            )
        if 4 / 3 * (size + to_come * (size - size_then)) > _MOST_BYTES:  # in base64
            raise CofieldError(
                f"This export would be over {_MOST_BYTES // 10**6} MB. "
                "`cofield export --frames N` makes a smaller one."
            )
        self._progress(progress)


def _recorded(step: Step, recorder: Recorder, budget: _Budget) -> dict[str, Any]:
    sweeps, frames = step.sweeps(), dict[str, Any]()
    for positions in outwards(sweeps):
        settings = step.settings
        try:
            for sweep, position in zip(sweeps, positions, strict=True):
                settings = sweep.moved(settings, position)
            frame = recorder.frame(drawable(settled(settings, budget.report)))
        except CofieldError as error:
            if not frames:  # the start
                raise
            frame = {"problem": str(error)}
        frames[",".join(map(str, positions))] = frame
        budget.count_frame()
    display = step.settings.display
    return {
        "controls": [sweep.as_json() for sweep in sweeps],
        "frames": frames,
        "full": display.full,
        "watched": display.lesson[0].steps[display.lesson[1]].view if display.lesson else "",
    }


def _observations(settings: Settings) -> int:
    shown = settings.display.tab == "data" and settings.data.analysis
    return len(shown.study.data) if shown else 0


def _html(title: str, steps: list[dict[str, Any]], store: Store) -> bytes:
    """Apart from the title, which Jinja escapes, all of a user's text lies in the packed data."""
    bokeh = (static_path() / "js" / "bokeh.min.js").read_bytes()
    licence = re.search(rb"/\*!(.*?)\*/", bokeh, re.DOTALL)
    assert licence
    packed = store.packed(steps=steps, bokeh=store.add(bokeh))
    page: str = jinja2.Template(web_asset("offline.html"), autoescape=True).render(
        title=title,
        version=__version__,
        asset=web_asset,
        licence=licence[1].decode(),
        packed=base64.b64encode(packed).decode(),
    )
    return page.encode(errors="replace")
