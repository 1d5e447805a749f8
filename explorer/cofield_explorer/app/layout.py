"""Places components in page.html.

Each is a Bokeh root of its own, so a change to one never makes Bokeh lay out the others.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

import jinja2
import panel as pn
from bokeh.document import Document
from bokeh.io import curdoc
from panel.io.resources import get_env

from cofield_explorer.resources import web_asset
from cofield_explorer.views import View


class _Template(pn.Template):
    def server_doc(self, doc: Document | None = None, *args: Any, **kwargs: Any) -> Document:
        # Otherwise Bokeh walks through all models again for each root that is added.
        with (doc or curdoc()).models.freeze():
            return super().server_doc(doc, *args, **kwargs)

    def __repr__(self) -> str:
        return "<cofield page>"  # Panel asks once per root, and its own answer is slow


def page_template(parts: Mapping[str, Any], views: Sequence[View]) -> pn.Template:
    """`parts` go by their names in page.html; each view gets a card."""
    items = dict(parts)
    for view in views:
        items |= {f"{view.name}_{part}": item for part, item in view.parts.items()}
    template = _Template(_page(), items=items)
    template.add_variable("views", [{"name": v.name, "title": v.title} for v in views])
    template.add_variable("parts", list(items))
    template.add_variable("css", web_asset("page.css"))
    template.add_variable("shortcuts", web_asset("shortcuts.js"))
    template.add_variable("app_favicon", f"data:image/svg+xml,{quote(web_asset('icon.svg'))}")
    return template


@functools.cache
def _page() -> jinja2.Template:
    environment: jinja2.Environment = get_env()
    return environment.from_string(web_asset("page.html"))
