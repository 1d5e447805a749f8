"""Controls for the region and its mesh."""

from cofield.models.tuning import Span
from cofield_explorer.controls.items import Section, choice, slider
from cofield_explorer.state.settings import DEFAULT_NODES, NODE_LIMITS, Settings


def domain_section(settings: Settings) -> Section:
    def set_dimension(d: int) -> Settings:
        model = settings.model.with_dimension(d)
        return settings.replace(model=model, nodes=DEFAULT_NODES[d]).respanned("mu", "eta", "alpha")

    def set_size(size: float) -> Settings:
        resized = settings.replace(size=size, extension=settings.extension * size / settings.size)
        return resized.respanned("kappa", "noise_kappa")

    controls = [
        choice("d", "Domain", "", settings.model.d, {2: "Square", 1: "Line"}, set_dimension),
        slider(
            "size",
            "size",
            "Side of the visible region",
            settings.size,
            Span.around(settings.size, 4),
            set_size,
            live=False,
        ),
        slider(
            "nodes",
            "nodes",
            "More resolve shorter ranges, and cost time",
            settings.nodes,
            Span(500, NODE_LIMITS[1], log=True),
            lambda nodes: settings.replace(nodes=round(nodes)),
            live=False,
        ),
        slider(
            "extension",
            "extension",
            "Mesh past the region; keep it above the range",
            settings.extension,
            Span(0, 2 * settings.size),
            lambda extension: settings.replace(extension=extension),
            live=False,
        ),
    ]
    return Section("Domain and mesh", controls, folded=True)
