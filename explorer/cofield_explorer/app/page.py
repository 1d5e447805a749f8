"""One visitor's page: edits → settings → scheduler → results → views."""

import logging
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future

import panel as pn
from bokeh.document import Document

from cofield import CofieldError, solver_name
from cofield_explorer.app.layout import page_template
from cofield_explorer.app.pacer import Pacer
from cofield_explorer.controls import Form
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.controls.toolbars import TOOLBARS
from cofield_explorer.scheduler import LatestOnly
from cofield_explorer.state import Results, Settings, compute
from cofield_explorer.views import CorrelationsView, FieldsView, MarginalsView, SpectraView
from cofield_explorer.views.equation import equation_tree
from cofield_explorer.views.text import Text

_log = logging.getLogger(__name__)


class Page:
    def __init__(self, settings: Settings, executor: Executor, document: Document) -> None:
        self._wanted = self._shown = settings
        self._scheduler = LatestOnly(
            compute, self._deliver, executor, document.add_next_tick_callback
        )
        self._pacer = Pacer(self._scheduler.release)

        self._forms = {
            "sidebar": Form(sidebar, self._edit, variant="sidebar", sizing_mode="stretch_width"),
            **{
                name: Form(tools, self._edit, variant="toolbar") for name, tools in TOOLBARS.items()
            },
        }
        self._views = [
            FieldsView(),
            SpectraView(),
            CorrelationsView(lambda point: self._edit(lambda now: now.replace(reference=point))),
            MarginalsView(),
        ]
        self._equation, self._error, self._status = map(Text, ("equation", "error", "status"))
        texts = {"equation": self._equation, "error": self._error, "status": self._status}
        self.template = page_template({**self._forms, **texts, "pacer": self._pacer}, self._views)
        self._paint(compute(settings))

    def _edit(self, change: Callable[[Settings], Settings]) -> None:
        try:
            self._wanted = change(self._wanted)
        except Exception as error:
            self._refuse(error)
        else:
            self._error.write()
            if _mesh_of(self._wanted) != _mesh_of(self._shown):
                self._status.write(
                    [
                        "div",
                        {"role": "status"},
                        f"Building and factorising a mesh of {self._wanted.nodes:,} nodes …",
                    ]
                )
            self._scheduler.submit(self._wanted)

    def _deliver(self, settings: Settings, outcome: Future[Results]) -> None:
        with pn.io.hold():  # one message, so the views change together
            try:
                self._paint(outcome.result())
            except Exception as error:
                if settings is self._wanted:
                    self._wanted = self._shown
                    self._refuse(error)
            self._pacer.frame += 1

    def _paint(self, results: Results) -> None:
        for view in self._views:
            view.show(results)
        self._shown = results.settings
        self._equation.write(*equation_tree(self._shown.model))
        facts = f"{results.nodes:,} nodes · spacing {results.spacing:.3g} · {solver_name()}"
        warnings = [["p", {"class": "warning"}, warning] for warning in results.warnings]
        warnings = warnings or [["p", {}, results.note]]
        self._standing_status = ["div", {"role": "status"}, *warnings], ["span", {}, facts]
        self._status.write(*self._standing_status)
        if self._shown is self._wanted:
            self._show_controls()

    def _refuse(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, CofieldError):
            _log.error("Unexpected failure", exc_info=error)
            message = "cofield could not compute that setting; the server's log has the details."
        self._status.write(*self._standing_status)
        kept = ["span", {}, "The pictures show the last good setting."]
        self._error.write(["p", {"role": "alert"}, message, kept])
        self._show_controls()

    def _show_controls(self) -> None:
        for form in self._forms.values():
            form.fill(self._wanted)


def _mesh_of(settings: Settings) -> Hashable:
    return settings.region, settings.nodes, settings.extension
