"""The Data tab. A step's cards are built when it is first shown, so the page loads sooner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import panel as pn

from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.controls import Form, Section
from cofield_explorer.controls.columns import column_form
from cofield_explorer.controls.data_bar import data_bar, maps_tools, variogram_tools
from cofield_explorer.controls.fitting import (
    compare_tools,
    hold_out_tools,
    parameter_form,
    surface_tools,
)
from cofield_explorer.controls.form import Edit
from cofield_explorer.resources import web_asset
from cofield_explorer.state import Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.views import data_reports as reports
from cofield_explorer.views.data_checks import DistributionsView, PredictiveView, VariogramsView
from cofield_explorer.views.data_fit import SurfaceView, TraceView
from cofield_explorer.views.data_maps import DataMapsView
from cofield_explorer.views.text import Text
from cofield_explorer.views.view import DataView

_Describe = Callable[[Settings], Sequence[Section]]
_Write = Callable[[Settings], list[Any]]


@dataclass
class _Step:
    cards: list[Any] = field(default_factory=list)
    views: list[DataView] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)
    texts: list[tuple[Text, _Write]] = field(default_factory=list)


class DataTab:
    def __init__(self, edit: Edit) -> None:
        self._edit = edit
        self.root = _box("tab")
        self._steps: dict[str, tuple[_Step, Any]] = {}
        self._step: _Step | None = None
        self._trace: TraceView | None = None
        self._history: list[Progress] = []

    def show(self, results: DataResults) -> None:
        settings = results.settings
        name = "welcome" if settings.draft is None else settings.step if settings.bench else "table"
        if not self._steps:
            self._bar = Form(data_bar, self._edit, variant="toolbar", css_classes=["actions"])
            self._readout = Text("readout")
            self._bar.fill(settings)
            self._top = _box("top", self._bar, self._readout)
        if name not in self._steps:
            self._step = step = _Step()
            getattr(self, f"_build_{name}")(step)
            self._steps[name] = step, _box(f"step {name}", *step.cards)
        self._step, box = self._steps[name]
        self._readout.write(*reports.readout(results))
        for text, write in self._step.texts:
            text.write(*write(settings))
        for view in () if results.problem else self._step.views:
            view.show(results)
        if box not in self.root.objects:
            self.fill(settings)
            self.root.objects = [self._top, box]

    def fill(self, settings: Settings) -> None:
        for form in [self._bar, *self._step.forms] if self._step else []:
            try:
                form.fill(settings)
            except CofieldError:  # the model does not suit the data, and the page says so
                form.fill(None)

    def follow(self, history: list[Progress]) -> None:
        self._history = history
        if self._trace:
            self._trace.follow(history)

    def _build_welcome(self, step: _Step) -> None:
        step.cards = [_box("card empty", self._text("welcome", lambda _: reports.welcome()))]

    def _build_table(self, step: _Step) -> None:
        step.cards = [
            _card("Columns", _box("scroll", self._form(column_form, "sheet"))),
            _box("card", _box("scroll", self._text("report", reports.preview))),
        ]

    def _build_tune(self, step: _Step) -> None:
        def move(point: tuple[float, ...]) -> None:
            self._edit(lambda now: now.with_bench(point=point))

        step.cards = [
            self._plots(DataMapsView(move), maps_tools),
            self._plots(PredictiveView()),
            self._plots(VariogramsView(), variogram_tools),
            self._plots(DistributionsView()),
        ]

    def _build_fit(self, step: _Step) -> None:
        self._trace = TraceView()
        self._trace.follow(self._history)
        listing = _box(
            "scroll", self._form(parameter_form, "sheet"), self._text("report", reports.fit_summary)
        )
        step.cards = [
            _card("Parameters", listing, kind="tall"),
            self._plots(self._trace),
            self._plots(SurfaceView(), surface_tools),
        ]

    def _build_compare(self, step: _Step) -> None:
        step.cards = [
            _card(
                title,
                _box("scroll", self._text("report", write)),
                tools=self._form(tools, "toolbar"),
            )
            for title, write, tools in (
                ("Models tried", reports.comparison, compare_tools),
                ("Held-out sites", reports.held_out, hold_out_tools),
            )
        ]

    def _plots(self, view: DataView, tools: _Describe | None = None) -> Any:
        assert self._step
        self._step.views.append(view)
        body = [
            view.key,
            _box("body", view.parts["plots"]),
            *[view.parts.get("table")] * ("table" in view.parts),
        ]
        return _card(view.title, *body, tools=tools and self._form(tools, "toolbar"))

    def _form(self, describe: _Describe, variant: str) -> Form:
        assert self._step
        self._step.forms.append(Form(describe, self._edit, variant=variant, css_classes=[variant]))
        return self._step.forms[-1]

    def _text(self, role: str, write: _Write) -> Text:
        assert self._step
        self._step.texts.append((Text(role), write))
        return self._step.texts[-1][0]


def _card(title: str, *body: Any, tools: Form | None = None, kind: str = "") -> Any:
    heading = Text("heading")
    heading.write(["h2", {}, title])
    return _box(f"card {kind}", _box("head", heading, *[tools] * (tools is not None)), *body)


def _box(classes: str, *children: Any) -> Any:
    return pn.Column(
        *children, css_classes=classes.split(), stylesheets=[web_asset("cards.css")], margin=0
    )
