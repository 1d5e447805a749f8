"""The Data tab. A step's cards are built when it is first shown, so the page loads sooner."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from cofield import CofieldError
from cofield.inference import Progress, choose_method, mesh_notices
from cofield.io import FORMATS_READ, MAX_ROWS, MAX_TABLE_BYTES
from cofield.notation import typeset
from cofield_explorer.data.approximate import in_turn, log_likelihood
from cofield_explorer.data.bar import data_bar, phone_bar
from cofield_explorer.data.base import DataView, ModelOnData, Report
from cofield_explorer.data.files import data_files
from cofield_explorer.data.rasters import raster_notices
from cofield_explorer.data.views import CARDS
from cofield_explorer.state.analysis import MESH_FREE
from cofield_explorer.state.fits import comparable_fits, current_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.cards import box, card
from cofield_explorer.widgets.controls import Describe, Section
from cofield_explorer.widgets.form import Edit, Form
from cofield_explorer.widgets.stages import Stage, Turn, in_turns
from cofield_explorer.widgets.tab import Results, Tab
from cofield_explorer.widgets.text import Text, Tree, quiet
from cofield_explorer.widgets.view import View

_LIKELIHOOD = "log_likelihood"
"""It is computed in turns, as a view is."""


class _Step:
    """The cards of one step, in one visitor's page."""

    def __init__(self, name: str, edit: Edit) -> None:
        self._edit = edit
        self.views: dict[DataView[Any], Any] = {}
        """Each view with its card."""
        self.forms: list[Form] = []
        self.texts: list[tuple[Text, Callable[[Settings], list[Tree]]]] = []
        self.cards = {
            each.name: self._report(each) if isinstance(each, Report) else self._figures(each(edit))
            for each in CARDS
            if each.step == name
        }
        if name == "welcome":
            self.cards = {name: box("card empty", self._text("welcome", _welcome))}
        self.root = box(f"step {name}")

    def _figures(self, view: DataView[Any]) -> Any:
        body = [
            view.key,
            box("body", view.parts["plots"]),
            *([view.table] if view.has_table else []),
        ]
        heading = self._text("heading", lambda settings: [["h2", {}, view.heading(settings)]])
        tools = self._form(lambda now: [] if now.display.phone else view.toolbar(now), "toolbar")
        self.views[view] = card(heading, *body, tools=tools)
        return self.views[view]

    def _report(self, report: Report) -> Any:
        form = [self._form(report.form, "sheet")] if report.form else []
        text = [self._text("report", report.write)] if report.write else []
        body = box("scroll", *form, *text)
        if not report.title:
            return box("card", body)
        tools = self._form(report.toolbar, "toolbar") if report.toolbar else None
        return card(report.title, body, tools=tools, kind="tall" if report.tall else "")

    def _form(self, describe: Describe, variant: str) -> Form:
        self.forms.append(Form(describe, self._edit, variant=variant, css_classes=[variant]))
        return self.forms[-1]

    def _text(self, role: str, write: Callable[[Settings], list[Tree]]) -> Text:
        self.texts.append((Text(role), write))
        return self.texts[-1][0]


class DataTab(Tab):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        self._root, self._apart = box("tab"), box("bar")
        self.parts = {"data": self._root, "data_bar": self._apart}
        self._steps: dict[str, _Step] = {}
        self._step: _Step | None = None
        self._progress: list[Progress] = []
        self._source: object = None
        self._last: Results | None = None

    @staticmethod
    def compute(settings: Settings) -> Results:
        *_, results = _results(settings, DataTab.views(settings), last_only=True)
        return results

    @classmethod
    def compute_view(cls, settings: Settings, view: type[View[Any, Any]]) -> Results:
        views = [each for each in cls.views(settings) if each is view]
        *_, results = _results(settings, views, last_only=True)
        return results

    @classmethod
    def stages(cls, settings: Settings) -> Iterator[Results]:
        lone = cls.lone_card(settings)
        in_sight = [view for view in cls.views(settings) if lone in ("", view.name)]
        results = _results(settings, in_sight, last_only=False)
        if settings.display.phone and in_sight and Stage.COARSE in in_sight[0].stages_for(settings):
            return _first_and_final(results, lone)
        return results

    @staticmethod
    def forms(settings: Settings) -> list[Describe]:
        found: list[Describe | None] = [data_bar]
        for each in CARDS:
            if each.step == _shown_step(settings):
                found += [each.form if isinstance(each, Report) else None, each.toolbar]
        return [form for form in found if form]

    files = staticmethod(data_files)

    @staticmethod
    def views(settings: Settings) -> Sequence[type[DataView[Any]]]:
        step = settings.data.analysis and settings.display.step
        return [each for each in CARDS if each.step == step and not isinstance(each, Report)]

    @classmethod
    def cards(cls, settings: Settings) -> dict[str, str]:
        return {
            each.name: each.title or each.name.capitalize()
            if isinstance(each, Report)
            else each.heading(settings)
            for each in CARDS
            if each.step == _shown_step(settings)
        }

    def show(self, results: Results) -> None:
        settings = results.settings
        name, analysis = _shown_step(settings), settings.data.analysis
        if (source := analysis and analysis.source) is not self._source:
            self._source = source
            self.show_progress([])
        if not self._steps:
            self._bar = Form(_bar, self._edit, variant="toolbar", css_classes=["actions"])
            self._readout = Text("readout")
            self._readout.css_classes = ["readout", _LIKELIHOOD]  # so that it is dimmed when stale
            self._bar.fill(settings)
            self._top = box("top", self._bar, self._readout)
        if name not in self._steps:
            self._steps[name] = _Step(name, self._edit)
            self.show_progress(self._progress)
        self._step = step = self._steps[name]
        if _LIKELIHOOD not in results.stale:
            self._readout.write(*readout(results))
        last, self._last = self._last, results
        drawn = last.numbers if last and last.settings is settings else {}
        for text, write in () if drawn else step.texts:
            text.write(*write(settings))
        wide = ["wide"] if any(view.wide(settings) for view in step.views) else []
        step.root.css_classes = ["step", name, *wide]
        for view, own in step.views.items():
            full = ["full", "beside"] if settings.display.sliders_shown else ["full"]
            own.css_classes = (
                ["card", *full] if settings.display.enlarged == view.name else ["card"]
            )
            if view.name in results.numbers:
                found = results.numbers[view.name]
                if view.name not in drawn or drawn[view.name] is not found:
                    view.show(found, settings)
        if step.root not in self._root.objects:
            self.fill(settings)
        # A part that is in no box is not sent. A phone lays out the bar apart from the cards.
        phone = settings.display.phone
        lone = self.lone_card(settings) if phone else ""
        step.root.objects = [own for name, own in step.cards.items() if lone in ("", name)]
        self._root.objects = [step.root] if phone else [self._top, step.root]
        self._apart.objects = [self._top] if phone else []

    def fill(self, settings: Settings) -> None:
        for form in [self._bar, *self._step.forms] if self._step else []:
            try:
                form.fill(settings)
            except CofieldError:  # the model does not suit the data, and the page says so
                form.fill(None)

    def show_progress(self, history: list[Progress]) -> None:
        """Pass the reports of the running fit to the views, now and when more are built."""
        self._progress = history
        for step in self._steps.values():
            for view in step.views:
                view.show_progress(history)


def _bar(settings: Settings) -> list[Section]:
    return phone_bar(settings) if settings.display.phone else data_bar(settings)


def _shown_step(settings: Settings) -> str:
    if settings.data.source is None:
        return "welcome"
    return settings.display.step if settings.data.analysis else "table"


def _results(
    settings: Settings, views: Sequence[type[DataView[Any]]], *, last_only: bool
) -> Iterator[Results]:
    """The results of each stage. With `last_only`, each view skips to its last stage."""
    results = Results(settings, stale=tuple(view.name for view in views))
    try:
        for results in _evaluated(settings, views, last_only) if views else [results]:  # noqa: B020
            yield _with_raster_notices(_with_fit_notes(results))
    except CofieldError as error:
        yield _with_fit_notes(replace(results, problem=str(error), next_stage=None))


def _first_and_final(stages: Iterator[Results], name: str) -> Iterator[Results]:
    """Keep a view's first approximation until its final numbers come, so that fewer are sent."""
    first: tuple[dict[str, Any], dict[str, str]] | None = None
    for results in stages:
        if name in results.provisional:
            first = first or ({name: results.numbers[name]}, {name: results.provisional[name]})
            numbers, notes = {**results.numbers, **first[0]}, {**results.provisional, **first[1]}
            results = replace(results, numbers=numbers, provisional=notes)
        yield results


def _evaluated(
    settings: Settings, views: Sequence[type[DataView[Any]]], last_only: bool
) -> Iterator[Results]:
    study, model = settings.study, settings.model
    method = choose_method(study, model)
    stages: dict[str, Sequence[Stage]] = {_LIKELIHOOD: (Stage.COARSE, Stage.FINE)}
    stages |= {view.name: view.stages_for(settings) for view in views}
    computes = {_LIKELIHOOD: log_likelihood} | {view.name: view.compute for view in views}

    @functools.cache
    def shared(turn: Turn) -> ModelOnData:
        return (
            ModelOnData(settings, turn.stage, turn.repeat) if last_only else in_turn(settings, turn)
        )

    @functools.cache
    def described() -> tuple[str, tuple[str, ...]]:
        words = MESH_FREE.get(method) or f"mesh of {len(study.mesh):,} nodes"
        return f"{len(study.data):,} observations · {words}", mesh_notices(study, model)

    for numbers, notes, following in in_turns(
        {name: own[-1:] if last_only else own for name, own in stages.items()},
        lambda name, turn: computes[name](shared(turn)),
    ):
        # A mesh is described only once the exact likelihood has had to build it.
        known = _LIKELIHOOD in numbers and (method in MESH_FREE or _LIKELIHOOD not in notes)
        facts, warnings = described() if known else ("", ())
        stale = tuple(name for name in stages if name not in numbers)
        yield Results(
            settings, numbers, facts, warnings, provisional=notes, stale=stale, next_stage=following
        )


def _with_fit_notes(results: Results) -> Results:
    settings = results.settings
    if fit := current_fit(settings):
        undo = "; Undo moves them back" if settings.history else ""
        return replace(
            results, warnings=fit.notices, note=f"The sliders show the fitted values{undo}."
        )
    if settings.data.analysis and settings.display.step != "compare" and comparable_fits(settings):
        return replace(results, note="Your earlier fits are listed under Compare.")
    return results


def _with_raster_notices(results: Results) -> Results:
    notices = raster_notices(results.settings) if results.settings.data.analysis else []
    return replace(results, warnings=(*results.warnings, *notices))


def readout(results: Results) -> list[Tree]:
    """The log-likelihood, if the results have one."""
    if (value := results.numbers.get(_LIKELIHOOD)) is None:
        return []
    label: Tree = ["span", {}, "log-likelihood "]
    if results.settings.model.driving_noise.groups:
        hint = (
            "The log-likelihood of type G noise cannot be computed. This is that of the Gaussian "
            "model with the same covariance"
        )
        label = ["span", {"title": hint}, "as Gaussian "]
    text = f"≈ {value:,.0f}" if _LIKELIHOOD in results.provisional else f"{value:,.2f}"
    return [label, ["strong", {}, typeset(text)]]


def _welcome(settings: Settings) -> list[Tree]:
    return [
        ["h3", {}, "Open a table" if settings.display.phone else "Drop a table here"],
        [
            "p",
            {},
            "It needs coordinates and at least one variable. It may have a row for each site, or "
            "a row for each measurement.",
        ],
        ["p", {}, "Then drag the sliders until the model looks like the data, and press Fit."],
        quiet(FORMATS_READ),
        quiet("No data to hand? Choose an example, or simulate some from this model."),
        quiet(
            f"Up to {MAX_TABLE_BYTES >> 20} MiB and {MAX_ROWS:,} rows. "
            "The table goes to the cofield server, and no further."
        ),
    ]
