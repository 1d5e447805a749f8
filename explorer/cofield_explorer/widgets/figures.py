"""The part that shows a view's figures."""

from collections.abc import Callable
from typing import Any

from cofield_explorer.widgets.drawing import Drawing, State, differences, encoded
from cofield_explorer.widgets.parts import Attachments, Part


class Figures(Part):
    """One visitor's copy of a `Drawing`. Calls `tapped` with a tap's position in a figure."""

    kind = "figures"

    def __init__(self, tapped: Callable[[float, float], None]) -> None:
        super().__init__()
        self._tapped = tapped
        self._wanted: tuple[Drawing, State] | None = None
        self._drawing: Drawing | None = None
        self._shown: State = {}

    def show(self, drawing: Drawing) -> None:
        """Take `drawing` as it is now, before another visitor's frame changes it."""
        self._wanted = drawing, drawing.state()

    def news(self, attachments: Attachments) -> dict[str, Any]:
        news = super().news(attachments)
        if self._wanted is None:
            return news
        (drawing, state), self._wanted = self._wanted, None
        blank = None
        if drawing is not self._drawing:
            self._drawing, self._shown = drawing, {}
            blank = attachments.add(drawing.blank, is_text=True)
        changes = differences(self._shown, state)
        self._shown |= changes
        if changes or blank is not None:
            news["changes"] = {"blank": blank, **encoded(changes, attachments)}
        return news

    def receive(self, data: Any) -> None:
        self._tapped(float(data["x"]), float(data["y"]))
