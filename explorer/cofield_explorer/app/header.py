"""The header's controls. Opening and downloading reach into every layer, so they are made here."""

import dataclasses
import functools
import json
from typing import Any

from cofield import CofieldError, model_from_dict
from cofield.io import MAX_TABLE_BYTES, fit_from_dict, is_fit, parse_json
from cofield_explorer.controls.data_bar import TABLE_SUFFIXES, with_table
from cofield_explorer.controls.domain import with_outline_file
from cofield_explorer.controls.items import (
    Control,
    Download,
    Section,
    button,
    choice,
    file_opener,
    untitled,
)
from cofield_explorer.controls.lessons import lesson_chooser
from cofield_explorer.controls.registry import DATA_VIEWS, at_step, check_lesson
from cofield_explorer.controls.toolbars import header
from cofield_explorer.state import Settings, compute
from cofield_explorer.state.data_results import compute_data
from cofield_explorer.state.documents import from_document
from cofield_explorer.state.exports import Exports, exports
from cofield_explorer.state.following import with_data_of, with_loaded_fit
from cofield_explorer.state.lessons import lesson_from_dict
from cofield_explorer.views import DATA_VIEW_TYPES, VIEW_TYPES

_ORDER = "tab preset lesson pin undo reset open download link projector dark drop".split()
_MAX_BYTES = 12 * 2**20
"""Settings and fits may hold an outline."""


def header_form(settings: Settings) -> list[Section]:
    (own,) = header(settings)
    opener = file_opener(
        "open",
        "Open…",
        "A table, an outline, a model, settings, a fit or a lesson; or drop it on the page",
        f".json,.geojson,.wkt,{TABLE_SUFFIXES}",
        MAX_TABLE_BYTES,
        functools.partial(_opened, settings),
    )
    added = [
        lesson_chooser(settings),
        opener,
        dataclasses.replace(opener, name="drop"),
        _downloads(settings),
        Control("link", "copy", "Copy link", "The address holds the whole setting", None),
    ]
    if place := settings.lesson:
        text = "Back to the start of this step"
        added.append(button("reset", "Reset", text, lambda: at_step(settings, *place)).slowly())
    controls = {control.name: control for control in (*own.controls, *added)}
    return untitled(*(controls[name] for name in _ORDER))


def _opened(settings: Settings, content: bytes, filename: str) -> Settings:
    name, opening = filename.lower(), content[:200].decode(json.detect_encoding(content), "ignore")
    if name.endswith((".wkt", ".geojson")):
        return with_outline_file(settings, content)
    if not (name.endswith(".json") or opening.lstrip().startswith("{")):
        return with_table(settings, content, filename)
    entries = parse_json(content, "JSON", _MAX_BYTES)
    keys = set(entries) if isinstance(entries, dict) else set()
    if "type" in keys and "family" not in keys:
        return with_outline_file(settings, content)
    if keys & {"steps", "title"} and "family" not in keys:
        check_lesson(lesson := lesson_from_dict(entries))
        return at_step(settings, lesson, 0)
    if is_fit(entries):
        return with_loaded_fit(settings, fit_from_dict(entries), filename)
    if "model" in keys:
        return with_data_of(from_document(entries), settings).for_visitor(settings)
    return settings.restarted(Settings.fitting(model_from_dict(entries)))


def _downloads(settings: Settings) -> Control:
    numbers, figures = exports(settings), _figures(settings)
    files = numbers | figures
    groups = {"": "", **dict.fromkeys(numbers, "Files"), **dict.fromkeys(figures, "Figures")}
    return choice(
        "download",
        "Download",
        "",
        "",
        {"": "Download", **{name: caption for name, (caption, _) in files.items()}},
        lambda name: Download(name, files[name][1]()) if name else settings,
        kind="select",
        groups=groups,
    ).slowly()


def _figures(settings: Settings) -> Exports:
    views: list[Any] = list(VIEW_TYPES.values()) if settings.tab == "explore" else []
    if settings.tab == "data" and settings.bench:
        views = [
            DATA_VIEW_TYPES[name] for name in DATA_VIEWS.get(settings.step, ()) if name != "trace"
        ]
    return {
        f"{view.file_stem(settings)}.{kind}": (
            f"{view.title}, {kind.upper()}",
            functools.partial(_figure, settings, view, kind),
        )
        for view in views
        for kind in ("png", "svg")
    }


def _figure(settings: Settings, view_type: Any, kind: str) -> bytes:
    plain = settings.replace(projector=False, screen=1.0)
    results = compute(plain) if settings.tab == "explore" else compute_data(plain)
    if problem := getattr(results, "problem", ""):
        raise CofieldError(problem)
    view = view_type()
    view.show(results)
    return bytes(view.printed(settings, kind))
