"""What all views share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Generic, TypeVar

from bokeh.models import Row
from panel.pane import Bokeh

from cofield import Sphere
from cofield_explorer.resources import web_asset
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.views.text import Text

_Frame = TypeVar("_Frame", Results, DataResults)


class Figures(ABC, Generic[_Frame]):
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

    def show(self, results: _Frame) -> None:
        settings = results.settings
        layout = self._layout(settings)
        rebuilt = self._build(settings) if layout != self._built_for else None
        self._patch(results)
        if rebuilt is not None:  # only now, so that new figures arrive with their data
            sizes = {
                "--p": str(settings.model.p),
                "--tallness": "0.5" if self._global(settings) else "1",
            }
            # Not css_variables: Bokeh 3.9 garbles all but the first of those.
            self._box.update(children=rebuilt, styles=sizes)
            self._built_for = layout

    @abstractmethod
    def _layout(self, settings: Settings) -> Hashable:
        """Whatever needs new figures when it changes."""

    @abstractmethod
    def _global(self, settings: Settings) -> bool:
        """Whether maps are of the whole sphere."""

    @abstractmethod
    def _build(self, settings: Settings) -> list[Any]:
        """Make the figures, empty."""

    @abstractmethod
    def _patch(self, results: _Frame) -> None:
        """Fill them."""


class View(Figures[Results]):
    """One of the Explore tab's."""

    def _layout(self, settings: Settings) -> Hashable:
        return settings.model.p, settings.region, settings.unit, settings.field_names

    def _global(self, settings: Settings) -> bool:
        return settings.shape == "sphere"


class DataView(Figures[DataResults]):
    def _layout(self, settings: Settings) -> Hashable:
        return settings.study.data.columns

    def _global(self, settings: Settings) -> bool:
        return isinstance(settings.study.frame.region, Sphere)
