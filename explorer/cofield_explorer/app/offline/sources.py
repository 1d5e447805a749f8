"""Finds the lesson or the settings that `cofield export` is given."""

from pathlib import Path

from cofield import CofieldError
from cofield.checks import show
from cofield.io import MAX_TABLE_BYTES, naming, parse_json, read_limited
from cofield_explorer.app.controls.header import opened_document
from cofield_explorer.state.lessons import Lesson, lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings

_WITHHELD = (
    "A settings file holds no table of your own, so the export shows the model without it. "
    "To export it with the data, use Download on the page."
)


def load_source(name: str) -> tuple[Lesson | Settings, list[str]]:
    """Read a file as the page's Open… does, or find a lesson: 1-range is also 1, or range.

    Also returns notices.
    """
    if not (path := Path(name)).exists() or path.is_dir():
        for key, lesson in lessons().items():
            if name in (key, *key.split("-", 1)):
                return lesson, []
        raise CofieldError(
            f"{show(name)} is neither a file nor a lesson; the lessons are {', '.join(lessons())}."
        )
    content = read_limited(path, MAX_TABLE_BYTES)
    with naming(path):
        entries = parse_json(content, "lesson or settings", MAX_TABLE_BYTES)
        settings = opened_document(preset_settings(), entries, path.name)
    if "steps" in entries and settings.display.lesson:
        return settings.display.lesson[0], []
    return settings, [_WITHHELD] if entries.get("withheld") else []
