"""Exchanges with the browser the messages that belong to no view or control."""

from collections.abc import Callable
from typing import Any

from cofield_explorer.app.tabs import shown_tab
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Download
from cofield_explorer.widgets.form import Edit
from cofield_explorer.widgets.parts import Attachments, Part
from cofield_explorer.widgets.tab import Results


class Pacer(Part):
    """Reports when a frame is painted, sets the page's modes and address, and saves downloads."""

    kind = "pacer"

    def __init__(
        self, painted: Callable[[], None], greet: Callable[[str, dict[str, Any]], None], edit: Edit
    ) -> None:
        super().__init__()
        self.frame = 0
        self._modes: dict[str, Any] = {}
        """Data attributes for the style sheets."""
        self._marks: dict[str, Any] = {}
        """The views that are stale or approximate."""
        self._address: str | None = None
        self._downloads: list[Download] = []
        self._echo = 0
        """How often the browser has asked whether the connection still holds."""
        self._painted, self._edit = painted, edit
        self._greet: Callable[[str, dict[str, Any]], None] | None = greet
        self._drawn: dict[str, int] = {}
        """For each view, the last frame that had numbers for it."""
        self._notes: dict[str, str] = {}

    def announce(self, settings: Settings, link: str) -> None:
        display = settings.display
        lesson, step = display.lesson or (None, 0)
        tab = shown_tab(settings)
        shown = tab.lone_card(settings)
        modes = {
            **{key: getattr(display, key) for key in ("tab", "dark", "scale", "phone", "card")},
            "full": display.enlarged,
            "projector": display.projector and not display.phone,
            "shown": shown,
            "figure": display.tab == "explore"
            or shown in [view.name for view in tab.views(settings)],
            "lesson": bool(lesson),
            "watched": lesson.steps[step].view if lesson else "",
            "step": f"{lesson.title} {step}" if lesson else "",
            "fields": settings.model.p,
            "sphere": settings.domain.shape == "sphere",
            "pinned": bool(settings.compared),
            "sliders": display.sliders_shown,
        }
        self._modes, self._address = modes, link

    def mark(self, results: Results) -> None:
        """Say which views are stale, and since which frame; and which are approximate."""
        self._drawn |= dict.fromkeys(results.numbers, self.frame)
        stale = {name: self._drawn.get(name, 0) for name in results.stale}
        self._notes |= {name: results.provisional.get(name, "") for name in results.numbers}
        notes = {name: note for name, note in self._notes.items() if note}
        busy = results.next_stage is not None
        self._marks = {"stale": stale, "notes": notes, "busy": busy}

    def give_up(self) -> None:
        """No more stages will come. What is marked stays so."""
        self._marks = self._marks | {"busy": False}

    def offer(self, download: Download) -> None:
        self._downloads.append(download)

    def described(self) -> dict[str, Any]:
        own = {"modes": self._modes, "marks": self._marks, "address": self._address}
        return super().described() | own | {"frame": self.frame, "echo": self._echo}

    def news(self, attachments: Attachments) -> dict[str, Any]:
        files = [(each.filename, attachments.add(each.content)) for each in self._downloads]
        self._downloads = []
        return super().news(attachments) | ({"downloads": files} if files else {})

    def receive(self, data: Any) -> None:
        if isinstance(data, dict) and self._greet:
            greet, self._greet = self._greet, None
            # On a large screen everything grows, so that the page looks as it does on a small one.
            room = min(float(data["width"]) / 1900, float(data["height"]) / 1000)
            screen = min(int(4 * room) / 4, 3) if room >= 1.25 else 1.0
            display = {"phone": bool(data.get("phone")), "card": str(data.get("card", ""))[:64]}
            greet(str(data["secret"])[:64], display | {"screen": screen})
        elif data in ("phone", "no phone"):
            self._edit(lambda settings: settings.replace(phone=data == "phone"))
        elif data == "echo":
            self._echo += 1
        elif data == self.frame:
            self._painted()
