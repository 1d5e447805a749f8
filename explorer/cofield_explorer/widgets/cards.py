"""The boxes of the tabs that are built on demand; cards.css lays them out."""

from typing import Any

import panel as pn

from cofield_explorer.resources import web_asset
from cofield_explorer.widgets.form import Form
from cofield_explorer.widgets.text import Text


def card(title: str | Text, *body: Any, tools: Form | None = None, kind: str = "") -> Any:
    """A titled box. A `title` that may change is given as the `Text` that will hold it."""
    heading = Text("heading") if isinstance(title, str) else title
    if isinstance(title, str):
        heading.write(["h2", {}, title])
    head = box("head", heading) if tools is None else box("head", heading, tools)
    return box(f"card {kind}", head, *body)


def box(classes: str, *children: Any) -> Any:
    return pn.Column(
        *children, css_classes=classes.split(), stylesheets=[web_asset("cards.css")], margin=0
    )
