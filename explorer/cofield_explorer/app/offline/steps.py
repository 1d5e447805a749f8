"""What an export shows: its steps, and the positions that each step's controls can take."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield import CofieldError
from cofield.checks import show
from cofield.inference import Report
from cofield.notation import numeral, rounded, typeset
from cofield_explorer.app.controls.registry import at_step, controls_of, with_edits
from cofield_explorer.app.controls.sidebar import sidebar
from cofield_explorer.app.tabs import shown_tab
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control

_POSITIONS = {1: 21, 2: 9}
"""Of each slider, by how many sliders move."""
_DRAWS = 8


@dataclass(frozen=True)
class Sweep:
    """A control, and the values that it can take. A button's values count its presses."""

    control: Control
    values: Sequence[Any]
    captions: Sequence[str]
    start: int

    def moved(self, settings: Settings, position: int) -> Settings:
        value, name = self.values[position], self.control.name
        if self.control.kind != "button":
            return settings if position == self.start else with_edits(settings, {name: value})
        for _ in range(value):
            settings = with_edits(settings, {name: True})
        return settings

    def as_json(self) -> dict[str, Any]:
        own = {key: getattr(self.control, key) for key in ("name", "kind", "label", "help")}
        unit = self.control.details.get("unit", "")
        return own | {"unit": unit, "captions": self.captions, "start": self.start}


@dataclass(frozen=True)
class Step:
    """Settings, and the names of the controls that move from there."""

    settings: Settings
    names: Sequence[str]
    positions: int | None

    def sweeps(self) -> list[Sweep]:
        """One for each control that frames can follow, which a file's opener is not."""
        controls, count = controls_of(self.settings), self.positions or _POSITIONS[len(self.names)]
        found = (_sweep(self.settings, controls[n], count) for n in self.names if n in controls)
        return [sweep for sweep in found if sweep]

    def frame_count(self) -> int:
        return math.prod(len(sweep.values) for sweep in self.sweeps())


def steps_of(
    source: Lesson | Settings, sliders: Sequence[str], positions: int | None
) -> list[Step]:
    """This computes no frame, so it is quick. Without `sliders`, settings move their first."""
    if isinstance(source, Lesson):
        if sliders:
            raise CofieldError("A lesson marks its own controls, so it takes no sliders.")
        return [
            Step(at_step(preset_settings(), source, n), [step.control], positions)
            for n, step in enumerate(source.steps)
        ]
    settings = on_its_own(source)
    known = [name for name, each in controls_of(settings).items() if each.kind == "slider"]
    if len(set(sliders)) != len(sliders) or len(sliders) > max(_POSITIONS):
        raise CofieldError(f"Choose one slider or two different ones, not {', '.join(sliders)}.")
    for name in sliders:
        if name not in known:
            raise CofieldError(f"No slider is called {show(name)}; there are {', '.join(known)}.")
    return [Step(settings, sliders or list(sidebar_sliders(settings))[:1], positions)]


def on_its_own(settings: Settings) -> Settings:
    """Without what belongs to the visitor, and at a place where a slider moves figures."""
    own = settings.for_visitor(preset_settings())
    own = drawable(own.replace(fits=settings.data.fits, job=None, set_aside=None, lesson=None))
    return own if shown_tab(own).views(own) else own.replace(step="tune")


def drawable(settings: Settings) -> Settings:
    """In place of the Code tab, or of a Data tab without data, the views of the model."""
    shows_data = settings.display.tab == "data" and settings.data.analysis
    return settings if shows_data else settings.replace(tab="explore")


def settled(settings: Settings, progress: Report) -> Settings:
    """The settings once their fit, and whatever follows it, has run."""
    while job := settings.data.job:
        settings = job.finish(settings.replace(job=None), job.work(progress=progress))
    return settings


def sidebar_sliders(settings: Settings) -> dict[str, Control]:
    controls = (control for section in sidebar(settings) for control in section.controls)
    return {control.name: control for control in controls if control.kind == "slider"}


def outwards(sweeps: Sequence[Sweep]) -> list[tuple[int, ...]]:
    """All positions, the nearest to the start first: a likelihood surface then keeps its grid."""
    positions = itertools.product(*(range(len(sweep.values)) for sweep in sweeps))
    return sorted(positions, key=lambda at: math.dist(at, [sweep.start for sweep in sweeps]))


def written(value: float) -> str:
    return typeset(numeral(value, 5))


def _sweep(settings: Settings, control: Control, count: int) -> Sweep | None:
    details, value = control.details, control.details.get("value")
    if control.apply is None or details.get("disabled"):
        return None
    if control.kind == "slider":
        values = _slider_values(control, count)
        return Sweep(control, values, [*map(written, values)], values.index(details["value"]))
    if "options" in details:
        captions = {option["value"]: option["caption"] for option in details["options"]}
        captions = captions if value in captions else {value: str(value), **captions}
        return Sweep(control, [*captions], [*captions.values()], [*captions].index(value))
    if control.kind == "toggle":
        return Sweep(control, [False, True], ["off", "on"], int(details["value"]))
    if control.name == "seed":
        seeds = range(settings.seed, settings.seed + _DRAWS)
        return Sweep(control, seeds, [*map(str, seeds)], 0)
    if control.kind == "button":
        pressed = control.apply(True)
        draws = isinstance(pressed, Settings) and pressed.seed != settings.seed
        presses = range(_DRAWS if draws else 2)
        return Sweep(control, presses, [f"{n + 1} of {len(presses)}" for n in presses], 0)
    return None


def _slider_values(control: Control, count: int) -> list[float]:
    """Round numbers from end to end, with zero and the present value in place of their nearest."""
    low, high, log, present = (control.details[key] for key in ("low", "high", "log", "value"))
    if log:
        values = [rounded(value) for value in np.geomspace(low, high, count)]
    else:
        digits = 1 - math.floor(math.log10((high - low) / count))
        values = [round(float(value), digits) + 0.0 for value in np.linspace(low, high, count)]
    values[0], values[-1] = low, high
    kept = [0.0, present] if low < 0 < high else [present]
    for value in kept:
        nearest = min(values, key=lambda each: abs(each - value))
        if nearest not in (low, high, *kept):
            values.remove(nearest)
    return sorted({*values, *kept})
