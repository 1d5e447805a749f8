"""The base class of all views."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Generic, TypeVar

from bokeh.models import Row
from panel.pane import Bokeh

from cofield_explorer.resources import web_asset
from cofield_explorer.state.declarations import Options
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, setter, toggle, untitled
from cofield_explorer.widgets.form import Edit
from cofield_explorer.widgets.plots import enlarge
from cofield_explorer.widgets.stages import Provisional
from cofield_explorer.widgets.text import Text, key_entries

_Input = TypeVar("_Input")
_Numbers = TypeVar("_Numbers")


class View(ABC, Generic[_Input, _Numbers]):
    """One card of figures: what it computes, what it draws, and the controls that it offers.

    `compute` runs in a worker thread and must not touch the figures. `_build` makes the figures
    whenever `_layout` changes, and `_patch` fills them for each frame.
    """

    name: ClassVar[str]
    """Names the view in lessons, links, style sheets and downloads."""
    title: ClassVar[str]
    options: ClassVar[type[Options]] = Options
    """The class of the view's own options. Links and files hold those that declare STORED."""
    css: ClassVar[str] = ""
    """Sizes the figures, by their CSS classes. By default they share one row equally."""
    has_table: ClassVar[bool] = False
    printable: ClassVar[bool] = True

    def __init__(self, edit: Edit | None = None) -> None:
        self._edit = edit or (lambda change: None)
        self.key = Text("key")
        self._box = Row(
            sizing_mode="stretch_both",
            css_classes=["plots", self.name],
            stylesheets=[web_asset("plots.css") + self.css],
        )
        self.parts: dict[str, Any] = {"key": self.key, "plots": Bokeh(self._box, margin=0)}
        if self.has_table:
            self.table = self.parts["table"] = Text("table")
            self.table.css_classes = ["table", self.name]  # so that it is dimmed with the figures
        self._built_for: Hashable = None

    @staticmethod
    @abstractmethod
    def compute(shared: _Input, /) -> _Numbers | Provisional[_Numbers]:
        """The numbers to draw, from what the tab computes once for all its views."""

    @staticmethod
    def tools(settings: Settings) -> list[Control]:
        """The view's own controls, which stand beside its title."""
        return []

    @classmethod
    def toolbar(cls, settings: Settings) -> list[Section]:
        """Its own controls, and those that let it fill the window."""
        controls, full = cls.tools(settings), settings.display.full == cls.name
        if full:
            shown = settings.display.sliders_shown
            controls.append(
                toggle("sliders", "Sliders", "", shown, setter(settings, "sliders_shown"))
            )

        def fill(on: bool) -> Settings:
            return settings.replace(full=cls.name if on else "")

        text = "Back to all views (Esc)" if full else "Fill the window"
        return untitled(*controls, toggle(f"full.{cls.name}", "Fill the window", text, full, fill))

    def needs_new_figures(self, settings: Settings) -> bool:
        return self._design(settings) != self._built_for

    def _design(self, settings: Settings) -> Hashable:
        return self._layout(settings), settings.display.scale

    def show(self, found: _Numbers, settings: Settings) -> None:
        rebuilt = None
        if self.needs_new_figures(settings):
            self._built_for = None  # if building fails, the old figures must not be patched
            rebuilt = self._build(settings)
        self._patch(found, settings)
        if rebuilt is not None:  # only now, so that new figures arrive with their data
            sizes = {
                "--p": str(self._panel_count(settings)),
                "--tallness": str(self._tallness(settings)),
            }
            for plot in rebuilt if settings.display.scale != 1 else ():
                enlarge(plot, settings.display.scale)
            # Not css_variables: Bokeh 3.9 garbles all but the first of those.
            self._box.update(children=rebuilt, styles=sizes)
            self._built_for = self._design(settings)

    def printed(self, settings: Settings, kind: str) -> bytes:
        """What is shown, as "png" or "svg"."""
        from cofield_explorer.widgets.printing import printed  # Matplotlib is slow to import

        plots, key = self._box.children, key_entries(self.key)
        return printed(plots, key, self._caption(settings), kind, self._tallness(settings))

    @classmethod
    def heading(cls, settings: Settings) -> str:
        """The title as it suits these settings."""
        return cls.title

    @classmethod
    def file_stem(cls, settings: Settings) -> str:
        return cls.name

    def _caption(self, settings: Settings) -> str:
        """What a printed figure must say, as it lacks the rest of the page."""
        return ""

    @abstractmethod
    def _layout(self, settings: Settings) -> Hashable:
        """A value that changes whenever new figures are needed."""

    def _tallness(self, settings: Settings) -> float:
        """A map's height over its width."""
        return 1

    def _panel_count(self, settings: Settings) -> int:
        return settings.model.p

    @abstractmethod
    def _build(self, settings: Settings) -> list[Any]:
        """Make the figures, empty."""

    @abstractmethod
    def _patch(self, found: _Numbers, settings: Settings, /) -> None:
        """Fill the figures, the key and the table with what `compute` found."""
