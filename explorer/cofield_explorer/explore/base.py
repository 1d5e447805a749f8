"""What the Explore tab's views share: one simulation for each frame, and their base class."""

from collections.abc import Hashable
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from cofield import Field, Mesh
from cofield.models import counterpart, parts_of
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import explore_chart
from cofield_explorer.widgets.geography import DETAIL, geography
from cofield_explorer.widgets.view import View

_Numbers = TypeVar("_Numbers")


class Simulation:
    """The model on its mesh, one draw of it, and the stationary models that theory uses.

    Attributes
    ----------
    sample : array of shape (p, nodes)
        The draw, from the seed in the settings.
    node : int
        The node at the reference point.
    local, pinned : Model
        The live model and the pinned one (or None), made stationary at that node.
    scales : tuple of Model
        The parts of the live model if it is a sum, and otherwise none.
    match : Match or None
        The nearest model of another family, if the visitor has asked for it.
    overlay : Model or None
        The model whose curves are drawn as a band: the match, or else the pinned one.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.mesh = settings.region.mesh(settings.domain.nodes, settings.domain.extension)
        self.chart = explore_chart(settings)
        geography(self.chart, DETAIL)  # cut in this thread, and not while the page waits
        self.field = Field(settings.model, self.mesh, route="shifts")
        self.sample = self.field.sample(settings.seed)
        self.node = reference_node(self.mesh, settings)
        position = float(self.field.positions()[self.node])
        self.local = settings.model.local(position)
        self.scales = parts if len(parts := parts_of(self.local)) > 1 else ()
        self.pinned = settings.compared and settings.compared.local(position)
        find_match = counterpart(self.local) if settings.matching else None
        self.match = find_match(self.local) if find_match else None
        self.overlay = self.match.model if self.match else self.pinned


class ExploreView(View[Simulation, _Numbers]):
    """A view of the Explore tab. Cards fill the rows of the page in the order of VIEWS."""

    width: ClassVar[int] = 25
    """How many of the page's 25 columns the card takes."""

    def _layout(self, settings: Settings) -> Hashable:
        chart = explore_chart(settings)
        return settings.model.p, settings.region, chart, settings.domain.unit, settings.field_names


class Extras(NamedTuple):
    """Which optional curves a view draws. Even an empty glyph costs the browser at every move."""

    overlay: bool
    scales: bool

    @classmethod
    def of(cls, settings: Settings) -> Self:
        overlay = settings.matching or bool(settings.compared)
        return cls(overlay, scales=len(parts_of(settings.model)) > 1)


def reference_node(mesh: Mesh, settings: Settings) -> int:
    low, high = np.array(settings.window).T
    return mesh.nearest_node(low + (high - low) * settings.domain.reference[: mesh.d])


def theory_label(settings: Settings) -> str:
    """What the curves that use no mesh stand for."""
    if not settings.model.stationary:
        return "local theory at +"
    return "planar theory" if settings.domain.shape == "sphere" else "stationary theory"
