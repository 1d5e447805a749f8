"""The widget that shows a list of controls."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import param
from panel.custom import JSComponent

from cofield_explorer.controls.items import Section
from cofield_explorer.resources import web_asset
from cofield_explorer.state import Settings


class Form(JSComponent):
    """Native inputs in one component: a widget each would triple the page's loading time."""

    content = param.String(doc="JSON text: Bokeh would search a dict for models at each change.")
    variant = param.String(doc="sidebar or toolbar")

    _esm = web_asset("form.js")
    _stylesheets = [web_asset("form.css")]  # noqa: RUF012 (Panel wants a list)

    def __init__(
        self,
        describe: Callable[[Settings], Sequence[Section]],
        edit: Callable[[Callable[[Settings], Settings]], None],
        **params: Any,
    ) -> None:
        super().__init__(margin=0, **params)  # type: ignore[no-untyped-call]
        self._describe, self._edit = describe, edit
        self._received = 0

    def fill(self, settings: Settings) -> None:
        """Set the controls. The browser ignores this if it has sent a newer edit meanwhile."""
        sections = [section.as_json() for section in self._describe(settings)]
        self.content = json.dumps({"sections": sections, "answered": self._received})

    def _handle_msg(self, data: Any) -> None:
        self._received = data["count"]

        def change(settings: Settings) -> Settings:
            for section in self._describe(settings):
                for control in section.controls:
                    if control.name == data["name"] and control.apply:
                        return control.apply(data["value"])
            return settings  # an edit just before this one took the control away

        self._edit(change)
