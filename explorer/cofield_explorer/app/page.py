"""One visitor's page: edits → settings → scheduler → results → views."""

import dataclasses
import logging
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any

from bokeh.document import Document

from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.app.channel import Channel
from cofield_explorer.app.controls.lessons import lesson_tools, lesson_tree
from cofield_explorer.app.controls.phone import page_forms
from cofield_explorer.app.controls.registry import with_own_study
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.app.jobs import JobRunner
from cofield_explorer.app.layout import page_template
from cofield_explorer.app.messages import Messages
from cofield_explorer.app.offline.dialog import ExportDialog
from cofield_explorer.app.pacer import Pacer
from cofield_explorer.app.sharing import Sharing
from cofield_explorer.app.tabs import TAB_TYPES, stages
from cofield_explorer.app.uploads import Uploads
from cofield_explorer.scheduler import InOrder, LatestOnly, Workers, via_running_loop
from cofield_explorer.state.history import with_undo_step
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Download
from cofield_explorer.widgets.form import Form
from cofield_explorer.widgets.tab import Results
from cofield_explorer.widgets.text import Text

_log = logging.getLogger(__name__)
_Remark = tuple[str, str]
_ONE_GESTURE = 1.0
"""Edits of one control that are fewer seconds apart are undone together."""


class Page:
    """Opens on `link`, or without one on `start`. Calls `watch` with each setting shown.

    `phone` is a guess from the request, which holds until the browser has said its size.
    """

    def __init__(
        self,
        start: Settings,
        workers: Workers,
        document: Document,
        link: str = "",
        watch: Callable[[Settings], None] | None = None,
        phone: bool = False,
    ) -> None:
        self._start, self._link, self._watch = start, link, watch
        self._wanted = self._shown = preset_settings()
        self._painted = False
        self._last_resort: Settings | None = None
        on_loop = via_running_loop(
            lambda work: document.add_next_tick_callback(self._sending(work))
        )
        self._uploads, self._gesture = Uploads(), ("", 0.0)
        self._scheduler = LatestOnly(stages, self._deliver, workers, on_loop)
        self._edits = InOrder(workers, on_loop)
        self._jobs = JobRunner(self._edit, self._show_progress, on_loop)
        self._exports = ExportDialog(self._edit, on_loop)
        self._pacer = Pacer(self._scheduler.release, self._greet, self._edit)
        document.on_session_destroyed(lambda _: self._close())

        self._forms = {
            **{
                name: Form(form, self._edit, kind, [name])
                for name, (form, kind) in page_forms().items()
            },
            "lesson_tools": Form(lesson_tools, self._edit, variant="toolbar"),
            "export": self._exports.form,
        }
        self._tabs: dict[str, Any] = {name: tab(self._edit) for name, tab in TAB_TYPES.items()}
        self._messages, self._lesson = Messages(), Text("guide")
        parts: dict[str, Any] = {"lesson": self._lesson, "pacer": self._pacer, **self._forms}
        parts["sharing"] = Sharing(InOrder(workers, on_loop))
        for owner in (*self._tabs.values(), self._messages):
            parts |= owner.parts
        # Only the opening setting is sure to be cached. Any other is computed off the event loop.
        if not link and start is self._shown:
            self._wanted = start.replace(phone=True) if phone else start
            self._paint(next(stages(self._wanted)))
        else:
            self._messages.working("Opening")
        self._channel = Channel(parts)
        self.template = page_template(self._channel, parts)

    def _sending(self, work: Callable[[], None]) -> Callable[[], None]:
        """`work`, followed by one message with all that it has changed."""

        def run() -> None:
            try:
                work()
            finally:
                self._channel.flush()

        return run

    def _greet(self, secret: str, display: dict[str, Any]) -> None:
        """The browser is ready, and has said who it is and how large.

        Edits wait for this, as Panel drops all changes to a page that is still loading.
        """
        self._uploads = Uploads(secret)

        def opened(outcome: Future[tuple[Settings, _Remark | None]]) -> None:
            settings, remark = (self._start, None) if outcome.exception() else outcome.result()
            shown = self._shown.display
            if not self._painted or shown != dataclasses.replace(shown, **display):
                self._request(settings.replace(**display))
            if remark:
                self._messages.alert(*remark)

        self._edits.begin(self._opening, opened, slow=not self._painted)

    def _opening(self) -> tuple[Settings, _Remark | None]:
        if not self._link:
            return self._start, None
        if (stored := self._uploads.find()) and to_link(stored) == self._link:
            return stored, None
        try:
            document = link_document(self._link)
            settings = from_document(document)
        except CofieldError as error:
            return self._start, (f"This link was not opened. {error}", "This is the default page.")
        withheld = "A link holds no uploaded table or outline.", "Open yours again to go on."
        return settings, withheld if document.get("withheld") else None

    def _close(self) -> None:
        self._jobs.run(None)
        self._exports.follow(None)
        self._scheduler.abandon()
        self._uploads.leave()

    def _edit(
        self, change: Callable[[Settings], Settings | Download], name: str = "", slow: bool = False
    ) -> None:
        def work() -> Settings | Download:
            if isinstance(changed := change(self._wanted), Settings):
                changed = with_own_study(changed, self._wanted)
                self._uploads.reserve(changed)
            return changed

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
            continued = name and name == last and now - then < _ONE_GESTURE
            self._request(changed if continued else with_undo_step(changed, self._wanted))

        self._edits.submit(work, accept, slow=slow)

    def _request(self, settings: Settings) -> None:
        self._wanted = settings
        if settings.display.tab == "explore" and _mesh_of(settings) != _mesh_of(self._shown):
            self._messages.working(
                f"Building and factorising a mesh of {settings.domain.nodes:,} nodes"
            )
        self._jobs.run(settings.data.job)
        self._exports.follow(settings)
        self._scheduler.submit(settings)

    def _show_progress(self, history: list[Progress]) -> None:
        self._messages.working(self._jobs.status)
        if history[-1].objective is not None or history[-1].traces:
            self._tabs["data"].show_progress(history)

    def _deliver(self, ready: list[tuple[Settings, Future[Results], bool]]) -> None:
        self._pacer.frame += 1  # even after a failure, as the next frame waits for the answer
        for settings, outcome, first in ready:
            try:
                self._paint(outcome.result(), first)
            except Exception as error:
                if settings is self._wanted:
                    self._scheduler.abandon()
                    self._pacer.give_up()
                    self._fall_back(settings, half_painted=not outcome.exception())
                    self._refuse(error)

    def _fall_back(self, failed: Settings, *, half_painted: bool) -> None:
        self._wanted = self._shown.replace(job=failed.data.job, fits=failed.data.fits)
        if (half_painted or not self._painted) and failed is not self._last_resort:
            self._last_resort = self._wanted
            self._scheduler.submit(self._wanted)

    def _paint(self, results: Results, first: bool = True) -> None:
        settings = results.settings
        self._tabs[settings.display.tab].show(results)
        self._pacer.mark(results)
        if results.facts or results.next_stage is None:  # until then, the last messages stay
            self._messages.describe(results, self._jobs.status)
        if not first:
            return
        self._lesson.write(*lesson_tree(settings))
        self._pacer.announce(settings, "" if settings is preset_settings() else to_link(settings))
        if settings is self._wanted:
            self._show_controls()
        self._shown, self._painted = settings, True
        self._uploads.keep(settings)
        if self._watch:
            self._watch(settings)

    def _refuse(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, CofieldError):
            _log.error("Unexpected failure", exc_info=error)
            message = (
                "cofield could not compute that setting. Try other values; the server's log has "
                "the details."
            )
        self._messages.working(self._jobs.status)
        self._messages.alert(message, "The pictures show the last good setting.")
        self._show_controls()

    def _show_controls(self) -> None:
        if not self._edits.busy:
            for form in (*self._forms.values(), self._tabs[self._wanted.display.tab]):
                form.fill(self._wanted)


def _mesh_of(settings: Settings) -> Hashable:
    return settings.region, settings.domain.nodes, settings.domain.extension
