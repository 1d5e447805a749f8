"""One frame: the numbers behind all four views."""

from dataclasses import dataclass

from cofield import Field, Match, Model, Outline
from cofield.models import counterpart
from cofield_explorer.state.correlations import Correlations, correlations, reference_node
from cofield_explorer.state.marginals import Marginals, marginals
from cofield_explorer.state.pictures import Pictures, pictures
from cofield_explorer.state.settings import NODE_LIMITS, Settings
from cofield_explorer.state.spectra import Spectra, spectra


@dataclass(frozen=True, eq=False)
class Results:
    settings: Settings
    pictures: Pictures
    spectra: Spectra
    correlations: Correlations
    marginals: Marginals
    nodes: int
    spacing: float
    warnings: tuple[str, ...]
    note: str
    """Something true but surprising about the pictures."""
    match: Match | None
    theory: str
    """What the mesh-free curves stand for."""


def compute(settings: Settings) -> Results:
    region = settings.region
    mesh = region.mesh(settings.nodes, settings.extension)
    field = Field(settings.model, mesh, route="shifts")
    sample = field.sample(settings.seed)
    node = reference_node(mesh, settings)
    position = float(field.positions()[node])
    local = settings.model.local(position)
    find_match = counterpart(local) if settings.matching else None
    match = find_match(local) if find_match else None
    pinned = settings.compared and settings.compared.local(position)
    matching = match.model if match else pinned
    return Results(
        settings=settings,
        pictures=pictures(field, sample, settings),
        spectra=spectra(local, matching, settings, mesh.spacing),
        correlations=correlations(field, settings, node, local, matching),
        marginals=marginals(
            local, sample[:, mesh.inside], settings.pair, settings.log_tails, pinned
        ),
        nodes=len(mesh),
        spacing=mesh.spacing,
        warnings=(
            *(region.notices if isinstance(region, Outline) else ()),
            *field.warnings(NODE_LIMITS[1]),
        ),
        note=_note(local),
        match=match,
        theory=_theory(field),
    )


def _note(model: Model) -> str:
    noise = model.driving_noise
    if noise.local or not noise.groups:
        return ""
    note = "Under G1 and G2 one draw has one variance, so its histogram is Gaussian."
    level = " With μ ≠ 0 it also has a random level, which keeps correlations from falling to 0."
    return note + level if any(noise.mu) else note


def _theory(field: Field) -> str:
    if not field.model.stationary:
        return "local theory at +"
    return "planar theory" if field.mesh.radius else "stationary theory"
