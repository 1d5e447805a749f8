"""One frame: the numbers behind all four views."""

from dataclasses import dataclass

from cofield import Field
from cofield_explorer.state.correlations import Correlations, correlations
from cofield_explorer.state.marginals import Marginals, marginals
from cofield_explorer.state.pictures import Pictures, pictures
from cofield_explorer.state.settings import Settings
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


def compute(settings: Settings) -> Results:
    model, region = settings.model, settings.region
    mesh = region.mesh(settings.nodes, settings.extension)
    field = Field(model, mesh, route="shifts")
    sample = field.sample(settings.seed)
    return Results(
        settings=settings,
        pictures=pictures(sample, mesh, region),
        spectra=spectra(model, region.size, mesh.spacing),
        correlations=correlations(field, region, settings.reference),
        marginals=marginals(model, sample[:, mesh.inside], settings.pair, settings.log_tails),
        nodes=len(mesh),
        spacing=mesh.spacing,
        warnings=field.warnings(),
    )
