"""Lessons: JSON files whose steps set controls by name, and say what to look at."""

import functools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

from cofield import CofieldError, Model, model_from_dict
from cofield.checks import check_keys, show
from cofield.io import check_format, naming, parse_json, read_limited
from cofield_explorer.resources import ASSETS

FORMAT = 1
FOLDER_VARIABLE = "COFIELD_LESSONS"
_MAX_BYTES = 2**20
_MOST_STEPS = 50
_MOST_EDITS = 40


@dataclass(frozen=True, eq=False, kw_only=True)
class LessonStep:
    text: str
    move: str = ""
    """What the step invites the reader to do."""
    control: str = ""
    """The control to do it with, which is highlighted."""
    set: Mapping[str, Any] = field(default_factory=dict)
    view: str = ""
    """The view to scroll to, where not all fit; "equation" keeps the equations in sight."""
    point: tuple[float, ...] = ()
    """Where the Data tab shows the predictive density."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lesson:
    title: str
    steps: tuple[LessonStep, ...]
    model: Model | None = None
    set: Mapping[str, Any] = field(default_factory=dict)
    """Applied before each step's own."""


def lesson_from_dict(entries: Any) -> Lesson:
    _check(entries, Lesson, "a lesson", versioned=True)
    steps = entries["steps"]
    if not isinstance(steps, list) or not 1 <= len(steps) <= _MOST_STEPS:
        raise CofieldError(f"steps must be a list of 1 to {_MOST_STEPS} steps, not {show(steps)}.")
    for n, step in enumerate(steps, 1):
        _check(step, LessonStep, f"step {n}")
    return Lesson(
        title=entries["title"],
        steps=tuple(LessonStep(**step | {"point": tuple(step.get("point", ()))}) for step in steps),
        model=model_from_dict(entries["model"]) if "model" in entries else None,
        set=entries.get("set", {}),
    )


@functools.cache
def lessons() -> Mapping[str, Lesson]:
    """By file name: the built-in ones, and then the teacher's."""
    return MappingProxyType(_read(ASSETS / "lessons") | teachers_lessons())


def teachers_lessons() -> dict[str, Lesson]:
    """The lessons in the folder that COFIELD_LESSONS names."""
    folder = os.environ.get(FOLDER_VARIABLE)
    if folder and not Path(folder).is_dir():
        raise CofieldError(f"There is no folder of lessons at {folder}.")
    return _read(Path(folder)) if folder else {}


def _read(folder: Path) -> dict[str, Lesson]:
    found = {}
    for path in sorted(folder.glob("*.json"), key=_by_number):
        content = read_limited(path, _MAX_BYTES)
        with naming(path):
            found[path.stem] = lesson_from_dict(parse_json(content, "lesson", _MAX_BYTES))
    return found


def _by_number(path: Path) -> str:
    """A key by which 10-scales comes after 9-ridge."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), path.name)


def _check(entries: Any, kind: type, where: str, versioned: bool = False) -> None:
    if not isinstance(entries, Mapping):
        raise CofieldError(f"{where.capitalize()} must be a JSON object, not {show(entries)}.")
    if versioned:
        check_format(entries, FORMAT)
    check_keys({key: 0 for key in entries if not (versioned and key == "format")}, kind, where)
    for key in ("title", "text", "move", "control", "view"):
        if not isinstance(text := entries.get(key, ""), str) or len(text) > 1000:
            raise CofieldError(f"{key} of {where} must be text of at most 1,000 characters.")
    point = entries.get("point", [])
    if not isinstance(point, list) or not all(type(x) in (int, float) for x in point):
        raise CofieldError(f"point of {where} must be a list of coordinates, not {show(point)}.")
    if not isinstance(edits := entries.get("set", {}), Mapping) or len(edits) > _MOST_EDITS:
        raise CofieldError(
            f"set of {where} must be an object of at most {_MOST_EDITS} controls and their values."
        )
