"""The page's boxes; page.css places them."""

from typing import Any

import panel as pn

from cofield_explorer.resources import web_asset
from cofield_explorer.views import View
from cofield_explorer.views.text import Text


def box(role: str, *children: Any) -> pn.Column:
    return pn.Column(
        *children, css_classes=role.split(), stylesheets=[web_asset("page.css")], margin=0
    )


def card(view: View, *tools: Any) -> pn.Column:
    heading = Text(["h2", {}, view.title], css_classes=["heading"])
    return box(f"card {view.name}", heading, *tools, view.key, view.plots, view.table)


def brand() -> Text:
    tagline = ["span", {"class": "tagline"}, "multivariate random fields"]
    return Text(["h1", {}, "cofield", tagline], css_classes=["brand"])
