"""The opening tab: the equations and the views of a simulation."""

import dataclasses
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from cofield import Model, Outline, solver_name
from cofield.fields import mesh_warnings
from cofield.linalg import ByteCache
from cofield.models import formulas
from cofield_explorer.explore.base import ExploreView, Simulation
from cofield_explorer.explore.correlations.view import CorrelationsView
from cofield_explorer.explore.equation import equation_tree
from cofield_explorer.explore.files import field_files
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.state.domain import NODE_LIMITS
from cofield_explorer.state.settings import DataState, Display, Settings
from cofield_explorer.widgets.controls import Describe
from cofield_explorer.widgets.form import Edit, Form
from cofield_explorer.widgets.tab import Results, Tab
from cofield_explorer.widgets.text import Text

_RECENT = ByteCache(max_bytes=32 * 2**20)
"""Visitors with equal settings, as at one step of a lesson, share one computation."""
_ASIDE = ThreadPoolExecutor(1, thread_name_prefix="cofield-variances")


class _Kept(NamedTuple):
    results: Results
    nbytes: int = 2**20
    """About what the pictures of three fields take."""


class ExploreTab(Tab):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        self._views = [view(edit) for view in VIEWS]
        self._forms = [Form(view.toolbar, edit, variant="toolbar") for view in VIEWS]
        self._equation = Text("equation")
        self._latex: Sequence[str] = ()
        self.parts = {"equation": self._equation}
        for view, form in zip(self._views, self._forms, strict=True):
            parts = {"tools": form, **view.parts}
            self.parts |= {f"{view.name}_{name}": part for name, part in parts.items()}

    @staticmethod
    def compute(settings: Settings) -> Results:
        return _results(settings, VIEWS)

    @classmethod
    def stages(cls, settings: Settings) -> Iterator[Results]:
        lone = cls.lone_card(settings)
        in_sight = tuple(view for view in VIEWS if lone in ("", view.name))
        if settings.data != DataState():  # what is kept for all must not hold on to a table
            yield _results(settings, in_sight)
            return
        plain = settings.replace(
            display=Display(phone=settings.display.phone), history=(), aims=None, spans=()
        )
        kept = _RECENT.get((plain, in_sight), lambda: _Kept(_results(plain, in_sight)))
        yield dataclasses.replace(kept.results, settings=settings)

    @staticmethod
    def forms(settings: Settings) -> list[Describe]:
        return [view.toolbar for view in VIEWS]

    files = staticmethod(field_files)

    @staticmethod
    def views(settings: Settings) -> Sequence[type[ExploreView[Any]]]:
        return VIEWS

    @classmethod
    def cards(cls, settings: Settings) -> dict[str, str]:
        names = {view.name: view.name.capitalize() for view in VIEWS}  # the titles are too long
        return names | ({"equations": "Equations"} if settings.display.phone else {})

    def show(self, results: Results) -> None:
        for view in self._views:
            if view.name in results.numbers:
                view.show(results.numbers[view.name], results.settings)
        model = results.settings.model
        if _shows_equations(results.settings) and (latex := formulas(model)) != self._latex:
            self._equation.write(*equation_tree(model))
            self._latex = latex

    def fill(self, settings: Settings) -> None:
        for form in self._forms:
            form.fill(None if settings.display.phone else settings)  # a phone's are in its sheet


def _shows_equations(settings: Settings) -> bool:
    lesson = settings.display.lesson
    watched = lesson is not None and lesson[0].steps[lesson[1]].view == "equation"
    return not settings.display.phone or watched or ExploreTab.lone_card(settings) == "equations"


def _results(settings: Settings, views: Sequence[type[ExploreView[Any]]]) -> Results:
    shared, region = Simulation(settings), settings.region
    if CorrelationsView in views and not settings.model.stationary:
        _ASIDE.submit(shared.field.variance)  # a third of the work, which another core can do
    notices = region.notices if isinstance(region, Outline) else ()
    unit = settings.length_unit
    spacing = f"{shared.mesh.spacing:.3g} {unit}".rstrip()
    warnings = mesh_warnings(shared.field.model, shared.mesh, NODE_LIMITS[1], unit=unit)
    ordered = sorted(views, key=lambda view: view is CorrelationsView)
    return Results(
        settings,
        {view.name: view.compute(shared) for view in ordered},
        f"{len(shared.mesh):,} nodes · spacing {spacing} · {solver_name()}",
        (*notices, *warnings),
        _note(shared.local),
    )


def _note(model: Model) -> str:
    noise = model.driving_noise
    if noise.local or not noise.groups:
        return ""
    note = "Under G1 and G2 the variance is constant within a draw, so its histogram is Gaussian."
    level = " With μ ≠ 0 it also has a random level, which keeps correlations from falling to 0."
    return note + level if any(noise.mu) else note
