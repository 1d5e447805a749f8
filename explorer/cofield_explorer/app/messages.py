"""The alert above the views, and the status line below them."""

from typing import Any

from cofield import Fit
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.tab import Results
from cofield_explorer.widgets.text import Text


class Messages:
    def __init__(self) -> None:
        self._error, self._status = Text("error"), Text("status")
        self.parts: dict[str, Any] = {"error": self._error, "status": self._status}
        self._lines: list[Any] = []
        self._lasting: list[Any] = []
        self._facts = ""
        self._alert_is_of_a_frame = False

    def describe(self, results: Results, work: str) -> None:
        """Show a frame's messages. While `work` runs, only warnings about data stay in sight."""
        warnings, note = results.warnings, results.note or _hint(results.settings)
        self._facts = results.facts
        if self._alert_is_of_a_frame:
            self.clear_alert()
        if results.problem:
            self.alert(results.problem, "Any pictures still show the earlier settings.")
            self._alert_is_of_a_frame = True
        self._lines = [["p", {"class": "warning"}, text] for text in warnings] or [["p", {}, note]]
        self._lasting = self._lines if warnings and results.settings.display.tab == "data" else []
        self.working(work)

    def working(self, work: str) -> None:
        lines = [["p", {"class": "working"}, f"{work} …"], *self._lasting] if work else self._lines
        self._status.write(["div", {"role": "status"}, *lines], ["span", {}, self._facts])

    def alert(self, message: str, consequence: str, *, mild: bool = False) -> None:
        attributes = {"role": "alert", "class": "mild" if mild else ""}
        self._error.write(["p", attributes, message, ["span", {}, consequence]])
        self._alert_is_of_a_frame = False

    def clear_alert(self) -> None:
        self._error.write()


def _hint(settings: Settings) -> str:
    tab, lesson = settings.display.tab, settings.display.lesson
    if isinstance(settings.data.unattached, Fit) and tab != "code":
        return (
            "This model comes from a fit file. Drop the fit’s table on the page to restore the "
            "rest."
        )
    untouched = settings.model is preset_settings().model and tab == "explore" and not lesson
    if untouched and not settings.display.phone:
        return "New here? Drag a slider, or choose a lesson above. NIG is normal inverse Gaussian."
    return ""
