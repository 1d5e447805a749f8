"""The boxes of the tabs that are built on demand; cards.css lays them out."""

from collections.abc import Sequence
from typing import Any

from cofield_explorer.widgets.form import Form
from cofield_explorer.widgets.parts import Part
from cofield_explorer.widgets.text import Text


class Box(Part):
    """A column of parts, unless its classes say otherwise."""

    kind = "cards"

    def __init__(self, css_classes: Sequence[str], objects: Sequence[Part]) -> None:
        super().__init__(css_classes)
        self.objects = objects

    def described(self) -> dict[str, Any]:
        return super().described() | {"objects": tuple(part.id for part in self.objects)}


def card(title: str | Text, *body: Part, tools: Form | None = None, kind: str = "") -> Box:
    """A titled box. A `title` that may change is given as the `Text` that will hold it."""
    heading = Text("heading") if isinstance(title, str) else title
    if isinstance(title, str):
        heading.write(["h2", {}, title])
    head = box("head", heading) if tools is None else box("head", heading, tools)
    return box(f"card {kind}", head, *body)


def box(classes: str, *children: Part) -> Box:
    return Box(classes.split(), children)
