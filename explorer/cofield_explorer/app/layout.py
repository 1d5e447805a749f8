"""Fills in page.html, which has a place for each part, and the scripts that draw them."""

import functools
from collections.abc import Iterable
from urllib.parse import quote

import jinja2
import panel as pn
from panel.io.resources import get_env

from cofield_explorer.app.channel import Channel
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.resources import ASSETS, web_asset

_PHONE = "(max-width: 699px), (max-width: 999px) and (max-height: 499px)"
"""The windows that show one view at a time: those of phones, upright and sideways."""
_KINDS = "parts", "cards", "text", "form", "figures", "pacer", "sharing", "phone"
"""Each has a style sheet, a script or both. The script of the first serves the others."""


def page_template(channel: Channel, parts: Iterable[str]) -> pn.Template:
    """Place `parts` by their names in page.html, where each Explore view gets a card."""
    template = pn.Template(_page(), items={"channel": channel})
    template.add_variable(
        "views", [{"name": v.name, "title": v.title, "width": v.width} for v in VIEWS]
    )
    template.add_variable("parts", list(parts))
    template.add_variable("css", web_asset("page.css"))
    template.add_variable("phone_css", web_asset("phone-page.css"))
    template.add_variable("phone", _PHONE)
    template.add_variable("sheets", _assets("css"))
    template.add_variable("scripts", _assets("js").values())
    template.add_variable("app_favicon", f"data:image/svg+xml,{quote(web_asset('icon.svg'))}")
    return template


@functools.cache
def _assets(suffix: str) -> dict[str, str]:
    names = {kind: f"{kind}.{suffix}" for kind in _KINDS}
    return {k: web_asset(name) for k, name in names.items() if (ASSETS / "web" / name).exists()}


@functools.cache
def _page() -> jinja2.Template:
    environment: jinja2.Environment = get_env()
    return environment.from_string(web_asset("page.html"))
