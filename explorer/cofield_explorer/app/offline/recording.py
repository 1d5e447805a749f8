"""Stores what the page's own views draw, frame by frame, for offline.js to replay."""

import json
import struct
import zlib
from collections.abc import Mapping
from typing import Any

from bokeh.models import Image, LinearColorMapper
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from cofield import CofieldError
from cofield.arrays import Array
from cofield_explorer.app.controls.lessons import lesson_tree
from cofield_explorer.app.offline.steps import sidebar_sliders, written
from cofield_explorer.app.tabs import compute, shown_tab
from cofield_explorer.data.base import Report
from cofield_explorer.data.tab import readout
from cofield_explorer.data.views import CARDS
from cofield_explorer.explore.equation import equation_tree
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.drawing import Drawing, Picture, Place, State, differences, encoded
from cofield_explorer.widgets.parts import Attachments
from cofield_explorer.widgets.plots import picture
from cofield_explorer.widgets.tab import Results
from cofield_explorer.widgets.text import Tree, quiet, warning_lines, without_hint
from cofield_explorer.widgets.view import View


class Store(Attachments):
    """Keeps each different text and array once, and compresses it as it comes."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers: dict[str, int] = {}
        self._places: dict[bytes, int] = {}
        self._attached: list[int] = []
        """The place of each attachment's bytes. Pictures that differ in scale may share them."""
        self.size = 0
        """About the bytes that all this will take, compressed."""

    def add(self, content: bytes, *, is_text: bool = False) -> int:
        if content not in self._places:
            self._places[content] = len(self._places)
            self.size += len(zlib.compress(content, 1))
        self._attached.append(self._places[content])
        return len(self._attached) - 1

    def text(self, content: str) -> int:
        return self._numbers.setdefault(content, len(self._numbers))

    def change(self, place: Place, value: Any) -> int:
        """Store one property or column as the live page would send it."""
        first, change = len(self._attached), encoded({place: value}, self)
        return self.text(json.dumps(change | {"needs": [*range(first, len(self._attached))]}))

    def packed(self, **header: Any) -> bytes:
        """Everything, in the layout of one of the live page's messages."""
        sizes = [(place, len(content)) for content, place in self._places.items()]
        header |= {"texts": [*self._numbers], "attached": self._attached, "sizes": sizes}
        head = json.dumps(header, separators=(",", ":")).encode()
        content = b"".join([struct.pack("<I", len(head)), head, *self._places])
        return zlib.compress(content, wbits=-zlib.MAX_WBITS)


class _RecordedFigures:
    """One set of figures. A value is stored again only if it has changed."""

    def __init__(self, drawing: Drawing, store: Store) -> None:
        self._drawing, self._store, self._blank = drawing, store, store.add(drawing.blank)
        self._shown: State = {}
        self._stored: dict[Place, int] = {}
        renderers: Any = drawing.root.select({"type": GlyphRenderer})
        self._scales = {
            Place(each.data_source.id, str(each.glyph.image), True): each.glyph.color_mapper
            for each in renderers
            if isinstance(each.glyph, Image)
        }

    def now(self) -> dict[str, Any]:
        state = self._drawing.state()
        for place, scale in self._scales.items():
            if place in state:
                state[place] = [_rounded(image, scale) for image in state[place]]
        for place, value in differences(self._shown, state).items():
            self._shown[place], self._stored[place] = value, self._store.change(place, value)
        return {"blank": self._blank, "changes": list(self._stored.values())}


def _rounded(image: Array, scale: Any) -> Array:
    """Keep an image to within half a colour of its scale, as the live page keeps most."""
    if isinstance(image, Picture) or not isinstance(scale, LinearColorMapper):
        return image
    if scale.low is None or scale.high is None:
        return image
    return picture(image, 0, (scale.high - scale.low) * 255 / len(scale.palette))


class Recorder:
    """Draws frames as the live page does. Each lists all that it shows, so any can come first."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._views: dict[tuple[str, bool], View[Any, Any]] = {}
        self._drawn: dict[Drawing, _RecordedFigures] = {}

    def frame(self, settings: Settings) -> dict[str, Any]:
        """Raises CofieldError where the live page would refuse these settings."""
        results = compute(settings)
        if results.problem:
            raise CofieldError(results.problem)
        views = [view for view in shown_tab(settings).views(settings) if view.printable]
        cards = [self._card(view, results) for view in views] or self._reports(settings)
        texts = {
            "guide": lesson_tree(settings),
            "equation": equation_tree(settings.model),
            "readout": readout(results),
            "warnings": warning_lines(results.warnings),
            "values": _values(results),
        }
        return {"cards": cards, "texts": self._texts(texts)}

    def _card(self, kind: type[View[Any, Any]], results: Results) -> dict[str, Any]:
        """It has figures for a large screen and for a phone, which share their arrays."""
        figures = []
        for trimmed in (False, True):
            if (kind.name, trimmed) not in self._views:
                self._views[kind.name, trimmed] = kind()
            view = self._views[kind.name, trimmed]
            view.show(results.numbers[kind.name], results.settings, trimmed=trimmed)
            assert view.drawer
            figures.append(self._figures(view.drawer.drawing))
        texts = {"key": view.key, **({"table": view.table} if view.has_table else {})}
        return {
            "name": kind.name,
            "title": kind.heading(results.settings),
            "texts": {
                role: self._store.text(without_hint(text.content)) for role, text in texts.items()
            },
            "figures": figures,
        }

    def _figures(self, drawing: Drawing) -> dict[str, Any]:
        if drawing not in self._drawn:
            self._drawn[drawing] = _RecordedFigures(drawing, self._store)
        return self._drawn[drawing].now()

    def _reports(self, settings: Settings) -> list[dict[str, Any]]:
        """The cards of a step of the Data tab that has no figures."""
        return [
            {
                "name": f"report{n}",
                "title": card.title or "Table",
                "texts": self._texts({"report": card.write(settings)}),
            }
            for n, card in enumerate(CARDS)
            if isinstance(card, Report) and card.write and card.step == settings.display.step
        ]

    def _texts(self, trees: Mapping[str, list[Tree]]) -> dict[str, int]:
        return {role: self._store.text(json.dumps(tree)) for role, tree in trees.items()}


def _values(results: Results) -> list[Tree]:
    """What the sidebar and the status line would tell."""
    values = (
        f"{slider.label} = {written(slider.details['value'])} {slider.details['unit']}".strip()
        for slider in sidebar_sliders(results.settings).values()
    )
    lines = results.settings.model.title, ", ".join(values), results.facts, results.note
    return [quiet(line) for line in lines if line]
