"""One visitor's page: edits → settings → scheduler → results → views."""

import logging
from collections.abc import Callable
from concurrent.futures import Executor, Future

import panel as pn
from bokeh.document import Document

from cofield import CofieldError, solver_name
from cofield_explorer.app.layout import box, brand, card
from cofield_explorer.app.pacer import Pacer
from cofield_explorer.controls import Form, toolbars
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.resources import web_asset
from cofield_explorer.scheduler import LatestOnly
from cofield_explorer.state import Results, Settings, compute
from cofield_explorer.views import CorrelationsView, FieldsView, MarginalsView, SpectraView
from cofield_explorer.views.text import Text

_log = logging.getLogger(__name__)


class Page(pn.viewable.Viewer):
    def __init__(self, settings: Settings, executor: Executor, document: Document) -> None:
        super().__init__()
        self._wanted = self._shown = settings
        self._scheduler = LatestOnly(compute, self._deliver, executor, document.add_next_tick_callback)
        self._pacer = Pacer(self._scheduler.release)

        controls = Form(sidebar, self._edit, variant="sidebar", css_classes=["sidebar"])
        header, *tools = (
            Form(describe, self._edit, variant="toolbar", css_classes=["tools"])
            for describe in (
                toolbars.header,
                toolbars.fields_tools,
                toolbars.spectra_tools,
                toolbars.marginals_tools,
            )
        )
        self._forms = [controls, header, *tools]
        fields, spectra, marginals = FieldsView(), SpectraView(), MarginalsView()
        correlations = CorrelationsView(
            lambda point: self._edit(lambda settings: settings.replace(reference=point))
        )
        self._views = [fields, spectra, correlations, marginals]
        self._equation = pn.pane.LaTeX(
            renderer="katex", css_classes=["equation"], stylesheets=[web_asset("equation.css")]
        )
        self._error = Text(css_classes=["error"])
        self._status = Text(css_classes=["status"])
        self._root = box(
            "page",
            box("header", brand(), header),
            controls,
            box(
                "views",
                self._equation,
                card(fields, tools[0]),
                card(spectra, tools[1]),
                card(correlations),
                card(marginals, tools[2]),
            ),
            self._error,
            self._status,
            self._pacer,
        )
        self._paint(compute(settings))

    def __panel__(self) -> pn.viewable.Viewable:
        return self._root

    def _edit(self, change: Callable[[Settings], Settings]) -> None:
        try:
            self._wanted = change(self._wanted)
        except Exception as error:
            self._refuse(error)
        else:
            self._error.tree = []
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
        self._equation.object = f"${self._shown.model.latex()}$"
        facts = f"{results.nodes:,} nodes · spacing {results.spacing:.3g} · {solver_name()}"
        warnings = [["p", {"class": "warning"}, warning] for warning in results.warnings]
        self._status.tree = [["div", {"role": "status"}, *warnings], ["span", {}, facts]]
        if self._shown is self._wanted:
            self._show_controls()

    def _refuse(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, CofieldError):
            _log.error("Unexpected failure", exc_info=error)
            message = "cofield could not compute that setting; the server's log has the details."
        kept = ["span", {}, " The pictures show the last good setting."]
        self._error.tree = [["p", {"role": "alert"}, message, kept]]
        self._show_controls()

    def _show_controls(self) -> None:
        for form in self._forms:
            form.show(self._wanted)
