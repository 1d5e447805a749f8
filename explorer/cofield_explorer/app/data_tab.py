"""The Data tab. A step's cards are built when it is first shown, so the page loads sooner."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.app.cards import box, card
from cofield_explorer.controls import Form
from cofield_explorer.controls.columns import column_form
from cofield_explorer.controls.data_bar import data_bar, maps_tools, variogram_tools
from cofield_explorer.controls.fitting import (
    compare_tools,
    hold_out_tools,
    parameter_form,
    surface_tools,
)
from cofield_explorer.controls.form import Edit
from cofield_explorer.controls.items import Describe
from cofield_explorer.controls.toolbars import full_tools
from cofield_explorer.state import Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.views import DataView
from cofield_explorer.views import data_reports as reports
from cofield_explorer.views.data_checks import DistributionsView, PredictiveView, VariogramsView
from cofield_explorer.views.data_fit import SurfaceView, TraceView
from cofield_explorer.views.data_maps import DataMapsView
from cofield_explorer.views.text import Text

_Write = Callable[[Settings], list[Any]]


@dataclass
class _Step:
    cards: list[Any] = field(default_factory=list)
    views: dict[DataView, Any] = field(default_factory=dict)
    """Each with its card."""
    forms: list[Form] = field(default_factory=list)
    texts: list[tuple[Text, _Write]] = field(default_factory=list)


class DataTab:
    def __init__(self, edit: Edit) -> None:
        self._edit = edit
        self.root = box("tab")
        self._steps: dict[str, tuple[_Step, Any]] = {}
        self._step: _Step | None = None
        self._trace: TraceView | None = None
        self._history: list[Progress] = []
        self._traced: object = None

    def show(self, results: DataResults) -> None:
        settings = results.settings
        name = "welcome" if settings.draft is None else settings.step if settings.bench else "table"
        if (draft := settings.bench and settings.bench.draft) is not self._traced:
            self._traced = draft
            self.follow([])
        if not self._steps:
            self._bar = Form(data_bar, self._edit, variant="toolbar", css_classes=["actions"])
            self._readout = Text("readout")
            self._bar.fill(settings)
            self._top = box("top", self._bar, self._readout)
        if name not in self._steps:
            self._step = step = _Step()
            getattr(self, f"_build_{name}")(step)
            self._steps[name] = step, box(f"step {name}", *step.cards)
        self._step, cards = self._steps[name]
        self._readout.write(*reports.readout(results))
        for text, write in self._step.texts:
            text.write(*write(settings))
        for view, own in self._step.views.items():
            full = ["full", "beside"] if settings.sliders_shown else ["full"]
            own.css_classes = ["card", *full] if settings.full == view.name else ["card"]
            if not results.problem:
                view.show(results)
        if cards not in self.root.objects:
            self.fill(settings)
            self.root.objects = [self._top, cards]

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
        step.cards = [box("card empty", self._text("welcome", lambda _: reports.welcome()))]

    def _build_table(self, step: _Step) -> None:
        step.cards = [
            card("Columns", box("scroll", self._form(column_form, "sheet"))),
            box("card", box("scroll", self._text("report", reports.preview))),
        ]

    def _build_tune(self, step: _Step) -> None:
        maps = DataMapsView()
        maps.on_click = lambda point: self._edit(lambda now: now.with_bench(point=point))
        step.cards = [
            self._plots(maps, maps_tools),
            self._plots(PredictiveView()),
            self._plots(VariogramsView(), variogram_tools),
            self._plots(DistributionsView()),
        ]

    def _build_fit(self, step: _Step) -> None:
        self._trace = TraceView()
        self._trace.follow(self._history)
        listing = box(
            "scroll", self._form(parameter_form, "sheet"), self._text("report", reports.fit_summary)
        )
        step.cards = [
            card("Parameters", listing, kind="tall"),
            self._plots(self._trace),
            self._plots(SurfaceView(), surface_tools),
        ]

    def _build_compare(self, step: _Step) -> None:
        step.cards = [
            card(
                title,
                box("scroll", self._text("report", write)),
                tools=self._form(tools, "toolbar"),
            )
            for title, write, tools in (
                ("Models tried", reports.comparison, compare_tools),
                ("Held-out sites", reports.held_out, hold_out_tools),
            )
        ]

    def _plots(self, view: DataView, tools: Describe | None = None) -> Any:
        assert self._step
        body = [view.key, box("body", view.parts["plots"])]
        if "table" in view.parts:
            body.append(view.parts["table"])
        self._step.views[view] = card(
            view.title, *body, tools=self._form(full_tools(view.name, tools), "toolbar")
        )
        return self._step.views[view]

    def _form(self, describe: Describe, variant: str) -> Form:
        assert self._step
        self._step.forms.append(Form(describe, self._edit, variant=variant, css_classes=[variant]))
        return self._step.forms[-1]

    def _text(self, role: str, write: _Write) -> Text:
        assert self._step
        self._step.texts.append((Text(role), write))
        return self._step.texts[-1][0]
