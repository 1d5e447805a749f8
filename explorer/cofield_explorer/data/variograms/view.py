"""The Variograms card."""

import math
from collections.abc import Hashable
from typing import Any

from cofield_explorer.data.base import DataView
from cofield_explorer.data.variograms.curves import CurvePanels
from cofield_explorer.data.variograms.maps import MapPanels
from cofield_explorer.data.variograms.numbers import (
    Curves,
    Maps,
    VariogramsOptions,
    shows_maps,
    variogram_numbers,
)
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, choice, setter, toggle
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import transformed_title


def _tools(settings: Settings) -> list[Control]:
    def switch(name: str, label: str, text: str) -> Control:
        change = setter(settings, name, VariogramsOptions)
        return toggle(name, label, text, getattr(chosen, name), change)

    chosen, planar = settings.options(VariogramsOptions), settings.loaded.study.data.d == 2
    controls = [
        switch(
            "short_lags",
            "Short lags",
            "Show only the shortest fifth of the distances, in finer bins",
        )
    ]
    if planar:
        controls.append(
            switch(
                "variogram_map",
                "Map",
                "Show the variogram in all directions at once, to look for anisotropy",
            )
        )
    if shows_maps(settings):
        return controls
    options: dict[float | None, str] = {None: "all directions"}
    options |= {math.radians(a): f"along {a}°" for a in (range(0, 180, 30) if planar else [0])}
    text = "Along one direction, the cross-correlation shows any asymmetry"
    text = (
        text
        if settings.model.p > 1
        else "If the variograms differ between directions, the data are anisotropic"
    )
    choose = setter(settings, "direction", VariogramsOptions)
    direction = choice("direction", "Direction", text, chosen.direction, options, choose).as_list()
    return [direction, *controls]


class VariogramsView(DataView[Curves | Maps]):
    name = "variograms"
    title = "Variograms"
    step = "tune"
    stages = (Stage.CURVES, Stage.CHECKS)
    options = VariogramsOptions
    has_table = True
    compute = staticmethod(variogram_numbers)
    tools = staticmethod(_tools)
    css = (
        ":host(.variograms) { flex-wrap: wrap; justify-content: center; align-content: center; }"
        + CurvePanels.css
        + MapPanels.css
    )

    def _caption(self, settings: Settings) -> str:
        return ";  ".join(transformed_title(settings, i) for i in range(settings.model.p))

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), shows_maps(settings)

    def _build(self, settings: Settings) -> list[Any]:
        self._panels: Any = (MapPanels if shows_maps(settings) else CurvePanels)(settings)
        return list(self._panels.plots)

    def _patch(self, numbers: Curves | Maps, settings: Settings) -> None:
        key, sentence = self._panels.show(numbers, settings)
        self.key.write(*key)
        self.table.write(sentence)
