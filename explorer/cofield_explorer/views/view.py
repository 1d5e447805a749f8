"""What all views share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Generic, TypeVar

from bokeh.models import Row
from panel.pane import Bokeh

from cofield import Sphere
from cofield_explorer.resources import web_asset
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.views.plots import enlarge
from cofield_explorer.views.text import Text, key_entries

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
        self.on_click: Callable[[tuple[float, ...]], None] = lambda point: None

    def needs_new_figures(self, settings: Settings) -> bool:
        return self._design(settings) != self._built_for

    def _design(self, settings: Settings) -> Hashable:
        return self._layout(settings), settings.scale

    def show(self, results: _Frame) -> None:
        settings = results.settings
        rebuilt = None
        if self.needs_new_figures(settings):
            self._built_for = None  # should this fail, the old figures are no longer ours to patch
            rebuilt = self._build(settings)
        self._patch(results)
        if rebuilt is not None:  # only now, so that new figures arrive with their data
            sizes = {
                "--p": str(self._panel_count(settings)),
                "--tallness": str(self._tallness(settings)),
            }
            for plot in rebuilt if settings.scale != 1 else ():
                enlarge(plot, settings.scale)
            # Not css_variables: Bokeh 3.9 garbles all but the first of those.
            self._box.update(children=rebuilt, styles=sizes)
            self._built_for = self._design(settings)

    def printed(self, settings: Settings, kind: str) -> bytes:
        """What is shown, as "png" or "svg"."""
        from cofield_explorer.views.printing import printed  # Matplotlib is slow to import

        plots, key = self._box.children, key_entries(self.key)
        return printed(plots, key, self._caption(settings), kind, self._tallness(settings))

    @classmethod
    def file_stem(cls, settings: Settings) -> str:
        return cls.name

    def _caption(self, settings: Settings) -> str:
        """What a printed figure must say, as it lacks the rest of the page."""
        return ""

    @abstractmethod
    def _layout(self, settings: Settings) -> Hashable:
        """Whatever needs new figures when it changes."""

    def _tallness(self, settings: Settings) -> float:
        """A map's height over its width."""
        return 0.5 if self._global(settings) else 1

    def _panel_count(self, settings: Settings) -> int:
        return settings.model.p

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
        return isinstance(settings.study.coordinates.region, Sphere)
