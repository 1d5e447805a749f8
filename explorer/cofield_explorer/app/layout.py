"""Places components in page.html.

Each is a Bokeh root of its own, so a change to one never makes Bokeh lay out the others.
"""

import functools
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import jinja2
import panel as pn
from bokeh.document import Document
from bokeh.io import curdoc
from panel.io.resources import get_env

from cofield_explorer.explore.views import VIEWS
from cofield_explorer.resources import web_asset


class _Template(pn.Template):
    def server_doc(self, doc: Document | None = None, *args: Any, **kwargs: Any) -> Document:
        # Otherwise Bokeh walks through all models again for each root that is added.
        with (doc or curdoc()).models.freeze():
            return super().server_doc(doc, *args, **kwargs)

    def __repr__(self) -> str:
        return "<cofield page>"  # Panel asks once per root, and its own answer is slow


def page_template(parts: Mapping[str, Any]) -> pn.Template:
    """Place `parts` by their names in page.html, where each Explore view gets a card."""
    template = _Template(_page(), items=dict(parts))
    template.add_variable(
        "views", [{"name": v.name, "title": v.title, "width": v.width} for v in VIEWS]
    )
    template.add_variable("parts", list(parts))
    template.add_variable("css", web_asset("page.css"))
    template.add_variable("shortcuts", web_asset("shortcuts.js"))
    template.add_variable("app_favicon", f"data:image/svg+xml,{quote(web_asset('icon.svg'))}")
    return template


@functools.cache
def _page() -> jinja2.Template:
    environment: jinja2.Environment = get_env()
    return environment.from_string(web_asset("page.html"))
