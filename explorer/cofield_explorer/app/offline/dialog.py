"""The box in which a visitor asks for an export, and the background work behind it."""

import dataclasses
import functools
from concurrent.futures import Future
from typing import Any

from cofield.inference import Progress
from cofield_explorer.app.offline.file import ON_THE_PAGE, check_size, export, private_contents
from cofield_explorer.app.offline.steps import on_its_own, sidebar_sliders, steps_of
from cofield_explorer.scheduler import Background, CallOnLoop
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.settings import ExportRequest, Settings
from cofield_explorer.widgets.controls import Control, Download, Section, button, choice
from cofield_explorer.widgets.form import Edit, Form


class ExportDialog:
    """Shows `Display.export`, and runs it in another process once it is started."""

    def __init__(self, edit: Edit, call_on_loop: CallOnLoop) -> None:
        self._edit, self._call_on_loop = edit, call_on_loop
        self.form = Form(self._sections, edit, variant="dialog")
        self._running: Background | None = None
        self._settings: Settings | None = None
        self._status = ""

    def follow(self, settings: Settings | None) -> None:
        """Start or cancel the work. It keeps the settings that it started with."""
        self._settings, request = settings, settings and settings.display.export
        if not (settings and request and request.started):
            if self._running:
                self._running.cancel()
            self._running = None
        elif not self._running:
            work = functools.partial(export, *_arguments(settings, request), limits=ON_THE_PAGE)
            deliver = functools.partial(self._deliver, request.filename)
            self._running = Background(work, self._report, deliver, self._call_on_loop)
            self._status = "Starting"

    def _report(self, progress: Progress) -> None:
        self._status = str(progress)
        self.form.fill(self._settings)

    def _deliver(self, filename: str, outcome: Future[Any]) -> None:
        def saved(settings: Settings) -> Download:
            return Download(filename, outcome.result().html, " ".join(outcome.result().notices))

        self._edit(lambda settings: settings.replace(export=None))
        self._edit(saved)

    def _sections(self, settings: Settings) -> list[Section]:
        if (request := settings.display.export) is None:
            return []
        status = f"{self._status} …" if request.started else ""
        cancel = button("export.cancel", "Cancel", status, lambda: settings.replace(export=None))
        choices = [] if request.started else _choices(settings, request)
        return [Section("A page that works offline", [*choices, cancel])]


def offline_pages(settings: Settings) -> dict[str, tuple[str, ExportRequest]]:
    """The entries of Download, by file name. There are none while an export runs."""
    if settings.display.export and settings.display.export.started:
        return {}
    offered = [("These settings, with sliders…", ExportRequest("page.html"))]
    if place := settings.display.lesson:
        offered.insert(0, ("This lesson", ExportRequest("lesson.html", place[0], started=True)))
    return {request.filename: (caption, request) for caption, request in offered}


def with_export(settings: Settings, request: ExportRequest) -> Settings:
    """Open the dialog. A request that starts work is first checked against the page's limits."""
    if request.started:
        check_size(steps_of(*_arguments(settings, request), None), ON_THE_PAGE)
    return settings.replace(export=request)


def _arguments(settings: Settings, request: ExportRequest) -> tuple[Lesson | Settings, list[str]]:
    return request.lesson or on_its_own(settings), [name for name in request.sliders if name]


def _choices(settings: Settings, request: ExportRequest) -> list[Control]:
    def changed(**changes: Any) -> Settings:
        return with_export(settings, dataclasses.replace(request, **changes))

    shown = on_its_own(settings)
    labels = {name: f"{c.label} ({name})" for name, c in sidebar_sliders(shown).items()}
    first = request.sliders[0] if request.sliders[0] in labels else next(iter(labels))
    others = {"": "None", **{name: label for name, label in labels.items() if name != first}}
    second = request.sliders[1] if request.sliders[1] in others else ""
    one = choice("export.1", "Slider", "", first, labels, lambda n: changed(sliders=(n, second)))
    two = choice("export.2", "And", "", second, others, lambda n: changed(sliders=(first, n)))
    start = functools.partial(changed, sliders=(first, second), started=True)
    save = button("export.save", "Save", private_contents(shown), start)
    return [one.as_list(), two.as_list(), save.slowly()]
