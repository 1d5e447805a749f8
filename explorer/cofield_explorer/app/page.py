"""One visitor's page: edits → settings → scheduler → results → views."""

import logging
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future
from typing import Any

import panel as pn
from bokeh.document import Document

from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.app.code_tab import CodeTab
from cofield_explorer.app.data_tab import DataTab
from cofield_explorer.app.explore_tab import ExploreTab
from cofield_explorer.app.header import header_form
from cofield_explorer.app.jobs import JobRunner
from cofield_explorer.app.layout import page_template
from cofield_explorer.app.pacer import Pacer
from cofield_explorer.app.parking import parking
from cofield_explorer.controls import Form
from cofield_explorer.controls.items import Download
from cofield_explorer.controls.lessons import lesson_tools
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.scheduler import InOrder, LatestOnly, via_running_loop
from cofield_explorer.state import Results, Settings, compute
from cofield_explorer.state.data_results import DataResults, compute_data
from cofield_explorer.state.documents import from_document, link_document, to_link
from cofield_explorer.state.history import remembering
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.scripts import CodeResults, compute_code
from cofield_explorer.views.messages import Messages
from cofield_explorer.views.text import Text, lesson_tree

_log = logging.getLogger(__name__)
_Frame = Results | DataResults | CodeResults
_Remark = tuple[str, str]
_ONE_GESTURE = 1.0
"""Edits of one control that are fewer seconds apart are undone together."""


class Page:
    """Opens on `link` if there is one, and otherwise on `start`. `watch` hears of each setting."""

    def __init__(
        self,
        start: Settings,
        executor: Executor,
        document: Document,
        link: str = "",
        watch: Callable[[Settings], None] | None = None,
    ) -> None:
        self._start, self._link, self._watch = start, link, watch
        self._wanted = self._shown = preset_settings()
        self._painted = False
        self._last_resort: Settings | None = None
        self._secret, self._gesture = "", ("", 0.0)
        on_loop = via_running_loop(document.add_next_tick_callback)
        self._scheduler = LatestOnly(_compute, self._deliver, executor, on_loop)
        self._edits = InOrder(executor, on_loop)
        self._jobs = JobRunner(self._edit, self._show_progress, on_loop)
        self._pacer = Pacer(self._scheduler.release, self._greet)
        document.on_session_destroyed(lambda _: self._close())

        self._forms = {
            "sidebar": Form(sidebar, self._edit, variant="sidebar", sizing_mode="stretch_width"),
            "header": Form(header_form, self._edit, variant="toolbar", sizing_mode="stretch_width"),
            "lesson_tools": Form(lesson_tools, self._edit, variant="toolbar"),
        }
        explore, data, code = ExploreTab(self._edit), DataTab(self._edit), CodeTab(self._edit)
        self._tabs: dict[str, Any] = {"explore": explore, "data": data, "code": code}
        self._follow_fit = data.follow
        self._messages, self._lesson = Messages(), Text("guide")
        own = {"data": data.root, "code": code.root, "lesson": self._lesson, "pacer": self._pacer}
        parts = own | self._forms | explore.parts | self._messages.parts
        self.template = page_template(parts, explore.views)
        # Only the opening setting is sure to be cached. Any other is computed off the event loop.
        if not link and start is self._shown:
            self._paint(compute(start))
        else:
            self._messages.working("Opening")

    def _greet(self, secret: str, screen: float) -> None:
        """The browser is ready, and has said who it is and how large.

        Edits wait for this, as Panel drops all changes to a page that is still loading.
        """
        self._secret, parked = secret, parking.find(secret)

        def opened(outcome: Future[tuple[Settings, _Remark | None]]) -> None:
            settings, remark = (self._start, None) if outcome.exception() else outcome.result()
            if not self._painted or screen != 1:
                self._want(settings.replace(screen=screen))
            if remark:
                self._messages.alert(*remark)

        self._edits.begin(lambda: self._opening(parked), opened, slow=not self._painted)

    def _opening(self, parked: Settings | None) -> tuple[Settings, _Remark | None]:
        if parked and to_link(parked) == self._link:
            return parked, None
        if not self._link:
            return self._start, None
        try:
            document = link_document(self._link)
            settings = from_document(document)
        except CofieldError as error:
            return self._start, (f"This link was not opened. {error}", "This is the default page.")
        withheld = "A link holds no uploaded table or outline.", "Open yours again to go on."
        return settings, withheld if document.get("withheld") else None

    def _close(self) -> None:
        self._jobs.follow(None)
        parking.leave(self._secret, self)

    def _edit(
        self, change: Callable[[Settings], Settings | Download], name: str = "", slow: bool = False
    ) -> None:
        def accept(outcome: Future[Settings | Download]) -> None:
            try:
                changed = outcome.result()
            except Exception as error:
                self._refuse(error)
                return
            self._messages.clear_alert()
            if isinstance(changed, Download):
                self._pacer.offer(changed)
                if changed.notice:
                    self._messages.alert(
                        changed.notice, f"{changed.filename} was saved.", mild=True
                    )
                self._show_controls()
                return
            (last, then), now = self._gesture, time.monotonic()
            self._gesture = name, now
            continued = name and name == last and now - then < _ONE_GESTURE and not slow
            self._want(changed if continued else remembering(changed, self._wanted))

        self._edits.submit(lambda: change(self._wanted), accept, slow=slow)

    def _want(self, settings: Settings) -> None:
        self._wanted = settings
        if settings.tab == "explore" and _mesh_of(settings) != _mesh_of(self._shown):
            self._messages.working(f"Building and factorising a mesh of {settings.nodes:,} nodes")
        self._jobs.follow(settings.job)
        self._scheduler.submit(settings)

    def _show_progress(self, history: list[Progress]) -> None:
        with pn.io.hold():
            self._messages.working(self._jobs.status)
            if history[-1].objective is not None or history[-1].traces:
                self._follow_fit(history)

    def _deliver(self, settings: Settings, outcome: Future[_Frame]) -> None:
        with pn.io.hold():  # one message, so the views change together
            self._pacer.frame += 1  # whatever follows: only its answer ends the turn
            try:
                self._paint(outcome.result())
            except Exception as error:
                if settings is self._wanted:
                    self._fall_back(settings, half_painted=not outcome.exception())
                    self._refuse(error)

    def _fall_back(self, failed: Settings, *, half_painted: bool) -> None:
        self._wanted = self._shown.replace(job=failed.job, trials=failed.trials)
        if (half_painted or not self._painted) and failed is not self._last_resort:
            self._last_resort = self._wanted
            self._scheduler.submit(self._wanted)

    def _paint(self, results: _Frame) -> None:
        settings = results.settings
        self._tabs[settings.tab].show(results)
        self._lesson.write(*lesson_tree(settings))
        self._messages.describe(results, self._jobs.status)
        self._pacer.follow(settings, "" if settings is preset_settings() else to_link(settings))
        if settings is self._wanted:
            self._show_controls()
        self._shown, self._painted = settings, True
        parking.keep(self._secret, settings, self)
        if self._watch:
            self._watch(settings)

    def _refuse(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, CofieldError):
            _log.error("Unexpected failure", exc_info=error)
            message = "cofield could not compute that setting; the server's log has the details."
        self._messages.working(self._jobs.status)
        self._messages.alert(message, "The pictures show the last good setting.")
        self._show_controls()

    def _show_controls(self) -> None:
        if not self._edits.busy:
            for form in (*self._forms.values(), self._tabs[self._wanted.tab]):
                form.fill(self._wanted)


def _compute(settings: Settings) -> _Frame:
    if settings.tab == "explore":
        return compute(settings)
    return compute_data(settings) if settings.tab == "data" else compute_code(settings)


def _mesh_of(settings: Settings) -> Hashable:
    return settings.region, settings.nodes, settings.extension
