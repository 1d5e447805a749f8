"""The whole header: the toolbar, with the controls that open and download files."""

import dataclasses
import functools
import json
from typing import Any

from cofield import CofieldError, model_from_dict
from cofield.io import (
    MAX_TABLE_BYTES,
    fit_from_dict,
    format_fit,
    format_json,
    format_model,
    holds_points,
    is_fit,
    parse_json,
)
from cofield_explorer.app.controls.domain import with_outline_file
from cofield_explorer.app.controls.lessons import lesson_chooser
from cofield_explorer.app.controls.registry import at_step, check_lesson
from cofield_explorer.app.controls.toolbar import header
from cofield_explorer.app.documents import from_document, to_document
from cofield_explorer.app.offline.dialog import offline_pages, with_export
from cofield_explorer.app.tabs import shown_tab
from cofield_explorer.state.fits import current_fit, with_fit_file
from cofield_explorer.state.lessons import lesson_from_dict
from cofield_explorer.state.opening import TABLE_SUFFIXES, with_data_of, with_table
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import (
    Control,
    Download,
    Files,
    Section,
    button,
    choice,
    file_opener,
    untitled,
)
from cofield_explorer.widgets.view import View

_ORDER = "tab preset lesson pin undo reset open download link projector dark help drop".split()
_MAX_BYTES = 12 * 2**20
"""Settings and fits may hold an outline."""


def header_form(settings: Settings) -> list[Section]:
    (own,) = header(settings)
    opener = file_opener(
        "open",
        "Open…",
        "Open a table, an outline, a model, settings, a fit or a lesson. You can also drop the "
        "file on the page",
        f".json,.wkt,{TABLE_SUFFIXES}",
        MAX_TABLE_BYTES,
        functools.partial(_opened, settings),
    )
    added = [
        lesson_chooser(settings),
        opener,
        dataclasses.replace(opener, name="drop"),
        _downloads(settings),
        Control("link", "copy", "Copy link", "Copy a link to the present settings", None),
        Control("help", "help", "Help", "Open the manual in a new tab", None),
    ]
    if place := settings.display.lesson:
        text = "Go back to the start of this step"
        added.append(button("reset", "Reset", text, lambda: at_step(settings, *place)).slowly())
    controls = {control.name: control for control in (*own.controls, *added)}
    return untitled(*(controls[name] for name in _ORDER))


def _opened(settings: Settings, content: bytes, filename: str) -> Settings:
    name, opening = filename.lower(), content[:200].decode(json.detect_encoding(content), "ignore")
    if holds_points(content):
        return with_table(settings, content, filename)
    if name.endswith((".wkt", ".geojson")):
        return with_outline_file(settings, content)
    if not (name.endswith(".json") or opening.lstrip().startswith("{")):
        return with_table(settings, content, filename)
    entries = parse_json(content, "JSON", _MAX_BYTES)
    if isinstance(entries, dict) and "type" in entries and "family" not in entries:
        return with_outline_file(settings, content)
    return opened_document(settings, entries, filename)


def opened_document(settings: Settings, entries: Any, filename: str) -> Settings:
    """Open the JSON of a lesson, a fit, settings or a model."""
    keys = set(entries) if isinstance(entries, dict) else set()
    if keys & {"steps", "title"} and "family" not in keys:
        check_lesson(lesson := lesson_from_dict(entries))
        return at_step(settings, lesson, 0)
    if is_fit(entries):
        return with_fit_file(settings, fit_from_dict(entries), filename)
    if "model" in keys:
        return with_data_of(from_document(entries), settings).for_visitor(settings)
    return settings.restarted(Settings.for_model(model_from_dict(entries)))


def _downloads(settings: Settings) -> Control:
    def make(name: str) -> Settings | Download:
        if name in pages:
            return with_export(settings, pages[name][1])
        return Download(name, files[name][1]()) if name else settings

    numbers, figures = _files(settings), _figures(settings)
    files, pages = numbers | figures, offline_pages(settings)
    listed: dict[str, Any] = {"Files": numbers, "Works offline": pages, "Figures": figures}
    groups = {"": "", **{name: group for group, own in listed.items() for name in own}}
    captions = {"": "Download", **{n: own[n][0] for own in listed.values() for n in own}}
    return choice("download", "Download", "", "", captions, make, groups=groups).as_list().slowly()


def _files(settings: Settings) -> Files:
    def document() -> bytes:
        return format_json(to_document(settings, with_outline=True)).encode()

    files: Files = {
        "settings.json": ("Settings", document),
        "model.json": ("Model", lambda: format_model(settings.model).encode()),
    }
    if fit := current_fit(settings):
        files["fit.json"] = "Fit", lambda: format_fit(fit).encode()
    return files | shown_tab(settings).files(settings)


def _figures(settings: Settings) -> Files:
    return {
        f"{view.file_stem(settings)}.{kind}": (
            f"{view.heading(settings)}, {kind.upper()}",
            functools.partial(_figure, settings, view, kind),
        )
        for view in shown_tab(settings).views(settings)
        if view.printable
        for kind in ("png", "svg")
    }


def _figure(settings: Settings, view: type[View[Any, Any]], kind: str) -> bytes:
    plain = settings.replace(projector=False, screen=1.0, phone=False)
    results = shown_tab(settings).compute_view(plain, view)
    if results.problem:
        raise CofieldError(results.problem)
    return view.printed(results.numbers[view.name], results.settings, kind)
