"""The alert above the views, and the status line below them."""

from typing import Any

from cofield import Fit, solver_name
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.state.jobs import comparable_trials, current_fit
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.views.text import Text


class Messages:
    def __init__(self) -> None:
        self._error, self._status = Text("error"), Text("status")
        self.parts: dict[str, Any] = {"error": self._error, "status": self._status}
        self._lines: list[Any] = []
        self._lasting: list[Any] = []
        self._facts = ""
        self._alert_is_of_a_frame = False

    def describe(self, results: object, work: str) -> None:
        """Show what there is to say of a frame. Only warnings about data stay beside `work`."""
        warnings: tuple[str, ...] = ()
        note = self._facts = ""
        if self._alert_is_of_a_frame:
            self.clear_alert()
        if isinstance(results, Results):
            warnings, note = results.warnings, results.note or _hint(results.settings)
            self._facts = (
                f"{results.nodes:,} nodes · spacing {results.spacing:.3g} · {solver_name()}"
            )
        elif isinstance(results, DataResults):
            fit, self._facts = current_fit(results.settings), results.facts
            warnings = fit.notices if fit else results.warnings
            note = _about_fits(results.settings)
            if results.problem:
                self.alert(results.problem, "Any pictures are of an earlier setting.")
                self._alert_is_of_a_frame = True
        self._lines = [["p", {"class": "warning"}, text] for text in warnings] or [["p", {}, note]]
        self._lasting = self._lines if warnings and isinstance(results, DataResults) else []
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
    if isinstance(settings.awaited, Fit):
        return "This is the model of a fit. Drop its table on the page to restore the rest."
    if settings.model is preset_settings().model and not settings.lesson:
        return "New here? Drag a slider, or choose a lesson above. NIG is normal inverse Gaussian."
    return ""


def _about_fits(settings: Settings) -> str:
    if current_fit(settings):
        undo = "; Undo takes them back" if settings.history else ""
        return f"The sliders stand at the fit{undo}."
    if settings.bench and settings.step != "compare" and comparable_trials(settings):
        return "The fits so far are under Compare."
    return _hint(settings) if settings.awaited else ""
