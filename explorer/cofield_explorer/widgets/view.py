"""The base class of all views."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Generic, Self, TypeVar

from bokeh.models import Row

from cofield_explorer.resources import web_asset
from cofield_explorer.state.declarations import Options
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.compact import compact
from cofield_explorer.widgets.controls import Control, Section, setter, toggle, untitled
from cofield_explorer.widgets.drawing import Drawing
from cofield_explorer.widgets.figures import Figures
from cofield_explorer.widgets.form import Edit
from cofield_explorer.widgets.plots import enlarge
from cofield_explorer.widgets.stages import Provisional
from cofield_explorer.widgets.text import Text, key_entries

_Input = TypeVar("_Input")
_Numbers = TypeVar("_Numbers")
_MOST_DRAWERS = 64
_DRAWERS: dict[Hashable, Any] = {}
"""The shared drawers by their design, with the one that was last asked for at the end."""


class View(ABC, Generic[_Input, _Numbers]):
    """One card of figures: what it computes, what it draws, and the controls that it offers.

    `compute` runs in a worker thread and must not touch the figures. `_build` makes the figures
    whenever `_layout` changes, and `_patch` fills them for each frame.

    Both run on a second instance, the drawer, which serves all visitors with that layout. So
    `_layout` must cover all that `_build` reads, and `_patch` must set all that it ever sets.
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
    shared: ClassVar[bool] = True
    """False if the figures show more than the numbers and the settings."""

    def __init__(self, edit: Edit | None = None) -> None:
        self._edit = edit or (lambda change: None)
        self.key, self._figures = Text("key"), Figures(self._tap)
        self.parts: dict[str, Any] = {"key": self.key, "plots": self._figures}
        if self.has_table:
            self.table = self.parts["table"] = Text("table")
            self.table.css_classes = ["table", self.name]  # so that it is dimmed with the figures
        self.drawer: Self | None = None
        """The instance that holds the figures that this one shows."""
        self._shown_design: Hashable = None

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

        text = "Go back to all views (Esc)" if full else "Fill the window"
        return untitled(*controls, toggle(f"full.{cls.name}", "Fill the window", text, full, fill))

    def show(self, found: _Numbers, settings: Settings, *, trimmed: bool = False) -> None:
        """Draw a frame, and send the visitor what has changed.

        If `trimmed`, the figures are a phone's, but hold the numbers that a large screen gets.
        """
        laid_out = settings.replace(phone=True) if trimmed else settings
        source = settings.data.source
        shared = self.shared and (source is None or bool(source.example))  # never an own table
        display = laid_out.display
        design = type(self), self._layout(laid_out), display.scale, display.phone, shared
        if self.drawer is None or design != self._shown_design:
            drawer: Any = _DRAWERS.pop(design, None) or type(self)()._built(laid_out)
            self.drawer, self._shown_design = drawer, design
            if shared:
                _DRAWERS[design] = drawer
                if len(_DRAWERS) > _MOST_DRAWERS:
                    del _DRAWERS[next(iter(_DRAWERS))]
        self._redraw(lambda drawer: drawer._patch(found, settings))

    def _redraw(self, change: Callable[[Self], None]) -> None:
        """Make `change` to the drawer, if there is one yet, and show the result."""
        if drawer := self.drawer:
            change(drawer)
            self._figures.show(drawer.drawing)
            self.key.content = drawer.key.content
            if self.has_table:
                self.table.content = drawer.table.content

    def _built(self, settings: Settings) -> Self:
        plots = self._build(settings)
        for plot in plots if settings.display.scale != 1 else ():
            enlarge(plot, settings.display.scale)
        css = web_asset("plots.css") + self.css
        if settings.display.phone:
            css += web_asset("phone-plots.css")
            for plot in plots:
                compact(plot, len(plots))
        # Not css_variables: Bokeh 3.9 garbles all but the first of those.
        sizes = {
            "--p": self._panel_count(settings),
            "--tallness": self._tallness(settings),
            "--count": len(plots),
        }
        row = Row(
            children=plots,
            sizing_mode="stretch_both",
            css_classes=["plots", self.name],
            styles={name: str(size) for name, size in sizes.items()},
            stylesheets=[css],
        )
        self.drawing = Drawing(row)
        return self

    def _tap(self, x: float, y: float) -> None:
        if self.drawer and (change := self.drawer._tapped(x, y)):
            self._edit(change)

    def _tapped(self, x: float, y: float) -> Callable[[Settings], Settings] | None:
        """The edit that a tap at this point asks for, in a figure given to `report_taps`."""
        return None

    @classmethod
    def printed(cls, found: _Numbers, settings: Settings, kind: str) -> bytes:
        """The figures as "png" or "svg". This may run in a worker thread."""
        from cofield_explorer.widgets.printing import printed  # Matplotlib is slow to import

        view = cls()
        plots = view._build(settings)
        view._patch(found, settings)
        key = key_entries(view.key)
        return printed(plots, key, view._caption(settings), kind, view._tallness(settings))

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
