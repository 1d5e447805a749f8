"""The opening tab: the equations and the views of a simulation."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from bokeh.io import curdoc

from cofield import Model, Outline, solver_name
from cofield_explorer.explore.base import ExploreView, Simulation
from cofield_explorer.explore.equation import equation_tree
from cofield_explorer.explore.files import field_files
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.state.domain import NODE_LIMITS
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Describe
from cofield_explorer.widgets.form import Edit, Form
from cofield_explorer.widgets.tab import Results, Tab
from cofield_explorer.widgets.text import Text


class ExploreTab(Tab):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        self._views = [view(edit) for view in VIEWS]
        self._forms = [Form(view.toolbar, edit, variant="toolbar") for view in VIEWS]
        self._equation = Text("equation")
        self.parts = {"equation": self._equation}
        for view, form in zip(self._views, self._forms, strict=True):
            parts = {"tools": form, **view.parts}
            self.parts |= {f"{view.name}_{name}": part for name, part in parts.items()}

    @staticmethod
    def compute(settings: Settings) -> Results:
        shared, region = Simulation(settings), settings.region
        notices = region.notices if isinstance(region, Outline) else ()
        spacing = f"{shared.mesh.spacing:.3g} {settings.domain.unit}".rstrip()
        return Results(
            settings,
            {view.name: view.compute(shared) for view in VIEWS},
            f"{len(shared.mesh):,} nodes · spacing {spacing} · {solver_name()}",
            (*notices, *shared.field.warnings(NODE_LIMITS[1])),
            _note(shared.local),
        )

    @staticmethod
    def forms(settings: Settings) -> list[Describe]:
        return [view.toolbar for view in VIEWS]

    files = staticmethod(field_files)

    @staticmethod
    def views(settings: Settings) -> Sequence[type[ExploreView[Any]]]:
        return VIEWS

    def show(self, results: Results) -> None:
        settings = results.settings
        shown = [view for view in self._views if view.name == settings.display.full] or self._views
        with ExitStack() as stack:
            # Bokeh walks through all of a page's models for each rebuilt view, or once per freeze.
            if sum(view.needs_new_figures(settings) for view in shown) > 1:
                (freeze := curdoc().models.freeze()).__enter__()
                stack.callback(freeze.__exit__, None, None, None)  # `with` would not thaw on error
            for view in shown:
                view.show(results.numbers[view.name], settings)
        self._equation.write(*equation_tree(settings.model))

    def fill(self, settings: Settings) -> None:
        for form in self._forms:
            form.fill(settings)


def _note(model: Model) -> str:
    noise = model.driving_noise
    if noise.local or not noise.groups:
        return ""
    note = "Under G1 and G2 one draw has one variance, so its histogram is Gaussian."
    level = " With μ ≠ 0 it also has a random level, which keeps correlations from falling to 0."
    return note + level if any(noise.mu) else note
