"""The widget that shows a list of controls."""

import json
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Describe, Download, Section
from cofield_explorer.widgets.parts import Part

_MOST_UPLOADED = 70 * 2**20
"""Characters: the largest file, in base64."""


class Edit(Protocol):
    def __call__(
        self, change: Callable[[Settings], Settings | Download], name: str = "", slow: bool = False
    ) -> None: ...


class Form(Part):
    """Native inputs in one part: a widget each would triple the page's loading time.

    The `variant` is "sidebar", "toolbar" or "sheet".
    """

    kind = "form"

    def __init__(
        self, describe: Describe, edit: Edit, variant: str, css_classes: Sequence[str] = ()
    ) -> None:
        super().__init__(css_classes)
        self._describe, self._edit, self._variant = describe, edit, variant
        self.content = '{"sections": [], "answered": 0}'
        self._entries: dict[str, Any] = {}
        self._received = 0
        self._filled: tuple[Settings | None, Sequence[Section]] = None, []
        self._upload = ""
        self._waiting: dict[str, Any] = {}
        """The value of the last edit by its name, until that edit begins."""
        self._lock = threading.Lock()

    def fill(self, settings: Settings | None) -> None:
        """Set the controls. The browser ignores this if it has sent a newer edit meanwhile."""
        sections = self._describe(settings) if settings else []
        self._filled = settings, sections
        described = [section.as_json() for section in sections]
        lesson = settings and settings.display.lesson
        invited = lesson[0].steps[lesson[1]].control if lesson else ""
        entries = {"sections": described, "answered": self._received, "invited": invited}
        if entries != self._entries:  # most forms stay as they are, and to compare is quicker
            self._entries, self.content = entries, json.dumps(entries)

    def described(self) -> dict[str, Any]:
        return super().described() | {"variant": self._variant, "content": self.content}

    def receive(self, data: Any) -> None:
        if "part" in data:  # a file comes in parts, as a websocket message holds at most 20 MiB
            self._upload = (self._upload + str(data["part"]))[:_MOST_UPLOADED]
            return
        self._received, name = data["count"], str(data["name"])
        value, self._upload = self._upload or data["value"], ""
        shown, sections = self._filled
        own = [c for section in sections for c in section.controls if c.name == name]
        slow, dragged = any(c.slow for c in own), any(c.kind == "slider" for c in own)
        with self._lock:
            if dragged and name in self._waiting:  # a drag must not queue behind a slow slider
                self._waiting[name] = value
                return
            self._waiting = waiting = {name: value}

        def change(settings: Settings) -> Settings | Download:
            with self._lock:
                newest = waiting.pop(name)
            for section in sections if settings is shown else self._describe(settings):
                for control in section.controls:
                    if control.name == name and control.apply:
                        return control.apply(newest)
            return settings  # an edit just before this one took the control away

        # Each slow edit is a step for Undo, unless it is part of a drag.
        self._edit(change, name if dragged or not slow else "", slow)
