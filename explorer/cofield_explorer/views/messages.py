"""The alert above the views, and the status line below them."""

from typing import Any

from cofield import solver_name
from cofield_explorer.state import Results
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.state.jobs import current_fit
from cofield_explorer.views.text import Text


class Messages:
    def __init__(self) -> None:
        self._error, self._status = Text("error"), Text("status")
        self.parts: dict[str, Any] = {"error": self._error, "status": self._status}
        self._lines: list[Any] = []
        self._facts = ""

    def describe(self, results: object, work: str) -> None:
        """Show what there is to say of a frame, unless `work` is under way."""
        warnings: tuple[str, ...] = ()
        note = self._facts = ""
        if isinstance(results, Results):
            warnings, note = results.warnings, results.note
            self._facts = (
                f"{results.nodes:,} nodes · spacing {results.spacing:.3g} · {solver_name()}"
            )
        elif isinstance(results, DataResults):
            fit, self._facts = current_fit(results.settings), results.facts
            warnings = fit.notices if fit else results.warnings
            note = "The sliders stand at the fit; Undo takes them back." if fit else ""
            if results.problem:
                self.alert(results.problem, "Any pictures are of an earlier setting.")
        self._lines = [["p", {"class": "warning"}, text] for text in warnings] or [["p", {}, note]]
        self.working(work)

    def working(self, work: str) -> None:
        lines = [["p", {"class": "working"}, f"{work} …"]] if work else self._lines
        self._status.write(["div", {"role": "status"}, *lines], ["span", {}, self._facts])

    def alert(self, message: str, consequence: str) -> None:
        self._error.write(["p", {"role": "alert"}, message, ["span", {}, consequence]])

    def clear_alert(self) -> None:
        self._error.write()
