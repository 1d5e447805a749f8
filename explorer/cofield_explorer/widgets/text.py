"""Keys, tables and messages. They are HTML, which costs less to redraw than a figure."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from cofield_explorer.widgets.parts import Part
from cofield_explorer.widgets.style import MUTED

Tree = list[Any]
_Mark = Literal["line", "thin", "dash", "dots", "bar", "band", "cross", "none"]


class Text(Part):
    """Shows a tree of [tag, attributes, *children]. Strings in it always stay text."""

    kind = "text"

    def __init__(self, role: str) -> None:
        super().__init__([role])
        self.content = "[]"
        """The trees, as JSON text."""

    def described(self) -> dict[str, Any]:
        return super().described() | {"content": self.content}

    def write(self, *trees: Tree | None) -> None:
        """Show these trees, leaving out any that is None."""
        self.content = json.dumps([tree for tree in trees if tree])


TAP_HINT = ": click to move"


def key_entry(mark: _Mark, caption: str, colour: str = MUTED) -> Tree:
    swatch = ["i", {"class": mark, "style": f"color: {colour}"}]
    return ["span", {"class": "entry"}, *([swatch] if mark != "none" else []), caption]


def without_hint(content: str) -> str:
    """The content of a key without `TAP_HINT`, for a page on which clicks do nothing."""
    return content.replace(TAP_HINT, "")


def key_entries(key: Text) -> list[tuple[str, str, str]]:
    """The mark, caption and colour of each entry that has a mark."""
    marked = [(entry[2][1], entry[3]) for entry in json.loads(key.content) if len(entry) > 3]
    return [
        (mark["class"], caption, mark["style"].removeprefix("color: ")) for mark, caption in marked
    ]


def table(header: Sequence[str], rows: Sequence[tuple[str, str, Sequence[str | Tree]]]) -> Tree:
    """A table whose rows each have a name, that name's colour, and cells."""
    head = ["tr", {}, *(["th", {"scope": "col"}, title] for title in header)]
    body = [
        [
            "tr",
            {},
            ["th", {"scope": "row", "style": f"color: {colour}"}, name],
            *(["td", {}, cell] for cell in cells),
        ]
        for name, colour, cells in rows
    ]
    return ["table", {}, head, *body]


def warning_lines(messages: Iterable[str]) -> list[Tree]:
    return [["p", {"class": "warning"}, message] for message in messages]


def quiet(text: str) -> Tree:
    return ["p", {"class": "quiet"}, text]
