"""What the four views share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar

from bokeh.models import Row
from panel.pane import Bokeh

from cofield_explorer.resources import web_asset
from cofield_explorer.state import Results, Settings
from cofield_explorer.views.text import Text


class View(ABC):
    """Plots, a key and perhaps a table: the `parts` that page.html puts on a card."""

    name: ClassVar[str]
    title: ClassVar[str]

    def __init__(self) -> None:
        self.key = Text("key")
        self._box = Row(
            sizing_mode="stretch_both",
            css_classes=["plots", self.name],
            stylesheets=[web_asset("plots.css")],
        )
        self.parts: dict[str, Any] = {"key": self.key, "plots": Bokeh(self._box, margin=0)}
        self._built_for: Hashable = None

    def show(self, results: Results) -> None:
        settings = results.settings
        layout = self._layout(settings)
        rebuilt = self._build(settings) if layout != self._built_for else None
        self._patch(results)
        if rebuilt is not None:  # only now, so that new figures arrive with their data
            sizes = {
                "--p": str(settings.model.p),
                "--tallness": "0.5" if settings.shape == "sphere" else "1",
            }
            # Not css_variables: Bokeh 3.9 garbles all but the first of those.
            self._box.update(children=rebuilt, styles=sizes)
            self._built_for = layout

    def _layout(self, settings: Settings) -> Hashable:
        """Whatever needs new figures when it changes."""
        return settings.model.p, settings.region, settings.unit, settings.field_names

    @abstractmethod
    def _build(self, settings: Settings) -> list[Any]:
        """Make the figures, empty."""

    @abstractmethod
    def _patch(self, results: Results) -> None:
        """Fill them."""
