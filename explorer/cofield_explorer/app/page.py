"""One visitor's page: edits → settings → scheduler → results → views."""

import logging
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future
from typing import Any

import panel as pn
from bokeh.document import Document

from cofield import CofieldError, solver_name
from cofield.inference import Progress
from cofield_explorer.app.data_tab import DataTab
from cofield_explorer.app.layout import page_template
from cofield_explorer.app.pacer import Pacer
from cofield_explorer.controls import Form
from cofield_explorer.controls.items import Download
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.controls.toolbars import TOOLBARS
from cofield_explorer.scheduler import Background, InOrder, LatestOnly
from cofield_explorer.state import Results, Settings, compute
from cofield_explorer.state.bench import Job
from cofield_explorer.state.data_results import DataResults, compute_data
from cofield_explorer.state.history import remembering
from cofield_explorer.state.jobs import current_fit
from cofield_explorer.views import CorrelationsView, FieldsView, MarginalsView, SpectraView
from cofield_explorer.views.equation import equation_tree
from cofield_explorer.views.text import Text

_log = logging.getLogger(__name__)
_ONE_GESTURE = 1.0
"""Edits of one control that are fewer seconds apart are undone together."""


class Page:
    def __init__(self, settings: Settings, executor: Executor, document: Document) -> None:
        self._wanted = self._shown = settings
        self._on_loop = on_loop = document.add_next_tick_callback
        self._scheduler = LatestOnly(_compute, self._deliver, executor, on_loop)
        self._edits = InOrder(executor, on_loop)
        self._pacer = Pacer(self._scheduler.release)
        self._running: tuple[Job, Background] | None = None
        self._progress = ""
        self._gesture = "", 0.0
        document.on_session_destroyed(lambda _: self._stop_job())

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
        self._data = DataTab(self._edit)
        self._equation, self._error, self._status = map(Text, ("equation", "error", "status"))
        texts = {"equation": self._equation, "error": self._error, "status": self._status}
        parts = {**self._forms, **texts, "data": self._data.root, "pacer": self._pacer}
        self.template = page_template(parts, self._views)
        self._paint(_compute(settings))

    def _edit(
        self, change: Callable[[Settings], Settings | Download], name: str = "", slow: bool = False
    ) -> None:
        def accept(outcome: Future[Settings | Download]) -> None:
            try:
                changed = outcome.result()
            except Exception as error:
                self._refuse(error)
                return
            self._error.write()
            if isinstance(changed, Download):
                self._pacer.offer(changed)
                self._show_controls()
                return
            now = time.monotonic()
            continued = (
                bool(name) and self._gesture[0] == name and now - self._gesture[1] < _ONE_GESTURE
            )
            self._gesture = name, now
            self._want(changed if continued else remembering(changed, self._wanted))

        self._edits.submit(lambda: change(self._wanted), accept, slow=slow)

    def _want(self, settings: Settings) -> None:
        self._wanted = settings
        if settings.tab == "explore" and _mesh_of(settings) != _mesh_of(self._shown):
            building = f"Building and factorising a mesh of {settings.nodes:,} nodes …"
            self._status.write(["div", {"role": "status"}, building])
        self._follow_job()
        self._scheduler.submit(settings)

    def _stop_job(self) -> None:
        if self._running:
            self._running[1].cancel()
        self._running, self._progress = None, ""

    def _follow_job(self) -> None:
        """Run the job that the settings name, and no other."""
        job = self._wanted.job
        if self._running and self._running[0] is not job:
            self._stop_job()
        if job is None or self._running:
            return
        history: list[Progress] = []

        def report(progress: Progress) -> None:
            history.append(progress)
            self._progress = str(progress).replace("-", "−")
            with pn.io.hold():
                self._show_status()
                if progress.objective is not None or progress.traces:
                    self._data.follow(history)

        def deliver(outcome: Future[Any]) -> None:
            self._edit(lambda now: now.replace(job=None))
            self._edit(lambda now: job.finish(now, outcome.result()))

        self._running, self._progress = (
            (job, Background(job.work, report, deliver, self._on_loop)),
            job.title,
        )

    def _deliver(self, settings: Settings, outcome: Future[Results | DataResults]) -> None:
        with pn.io.hold():  # one message, so the views change together
            try:
                self._paint(outcome.result())
            except Exception as error:
                if settings is self._wanted:
                    self._wanted = self._shown.replace(job=settings.job, trials=settings.trials)
                    self._refuse(error)
            self._pacer.frame += 1

    def _paint(self, results: Results | DataResults) -> None:
        settings = results.settings
        if isinstance(results, Results):
            for view in self._views:
                view.show(results)
            self._equation.write(*equation_tree(settings.model))
            facts = f"{results.nodes:,} nodes · spacing {results.spacing:.3g} · {solver_name()}"
            self._standing = results.warnings, results.note, facts
        else:
            self._data.show(results)
            fit = current_fit(settings)
            note = "The sliders stand at the fit; Undo takes them back." if fit else ""
            self._standing = fit.notices if fit else results.warnings, note, results.facts
            if results.problem:
                self._alert(results.problem, "The pictures are of an earlier setting.")
        self._shown = settings
        self._pacer.show_modes(settings)
        self._show_status()
        if settings is self._wanted:
            self._show_controls()

    def _show_status(self) -> None:
        warnings, note, facts = self._standing
        lines = [["p", {"class": "warning"}, warning] for warning in warnings] or [["p", {}, note]]
        lines = [["p", {"class": "working"}, f"{self._progress} …"]] if self._progress else lines
        self._status.write(["div", {"role": "status"}, *lines], ["span", {}, facts])

    def _refuse(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, CofieldError):
            _log.error("Unexpected failure", exc_info=error)
            message = "cofield could not compute that setting; the server's log has the details."
        self._show_status()
        self._alert(message, "The pictures show the last good setting.")
        self._show_controls()

    def _alert(self, message: str, consequence: str) -> None:
        self._error.write(["p", {"role": "alert"}, message, ["span", {}, consequence]])

    def _show_controls(self) -> None:
        if not self._edits.busy:
            for form in self._forms.values():
                form.fill(self._wanted)
            self._data.fill(self._wanted)


def _compute(settings: Settings) -> Results | DataResults:
    return compute_data(settings) if settings.tab == "data" else compute(settings)


def _mesh_of(settings: Settings) -> Hashable:
    return settings.region, settings.nodes, settings.extension
