"""The visitor's choices about the maps and their downloads, and the controls for them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from cofield import CofieldError, Study
from cofield.arrays import Floats
from cofield.checks import whole_number
from cofield.inference import Layers, Summaries
from cofield.io import Grid, extent
from cofield.models import Span
from cofield_explorer.data.rasters import raster_controls
from cofield_explorer.state.declarations import KEPT_BY_REREADING, OPTIONAL, STORED, DataOptions
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, number, slider

_MOST_VALUES = 2_000_000
"""In all layers of a download. The page waits for it, so more are left to the command."""
_MOST_DRAWS = 50
_MOST_QUANTILES = 20


@dataclass(frozen=True)
class CokrigingOptions(DataOptions):
    layer: Annotated[str, STORED] = "mean"
    thresholds: Annotated[tuple[tuple[str, float], ...], STORED, OPTIONAL, KEPT_BY_REREADING] = ()
    """Those that the visitor has set, each with its variable."""
    cell_size: Annotated[float | None, STORED, OPTIONAL] = None
    quantiles: Annotated[tuple[float, ...], STORED, OPTIONAL, KEPT_BY_REREADING] = ()
    draws: Annotated[int, STORED, OPTIONAL, KEPT_BY_REREADING] = 0


def thresholds(settings: Settings) -> dict[str, float]:
    """Return each variable's threshold. It starts near the upper quartile of its values."""
    study, chosen = settings.loaded.study, dict(settings.options(CokrigingOptions).thresholds)
    found = {}
    for name, (low, usual, high) in zip(study.data.variables, _quantiles(study), strict=True):
        digits = 1 - math.floor(math.log10(min(high - low, abs(usual) or math.inf) or 1))
        found[name] = chosen.get(name, round(float(usual), digits))
    return found


def threshold_sliders(settings: Settings) -> Iterator[Control]:
    study, chosen = settings.loaded.study, dict(settings.options(CokrigingOptions).thresholds)
    for i, (name, value) in enumerate(thresholds(settings).items()):

        def move(value: float, name: str = name) -> Settings:
            pairs = tuple((chosen | {name: value}).items())
            return settings.with_options(CokrigingOptions, thresholds=pairs)

        low, _, high = _quantiles(study)[i].tolist()
        span = Span(low, high if high > low else low + 1, bool(study.powers[i] == 0))
        text = f"The map shows the probability that {name} exceeds this value"
        yield slider(f"threshold.{i + 1}", f"{name[:12]} >", text, value, span, move)


def cell_size(settings: Settings) -> float:
    chosen = settings.options(CokrigingOptions).cell_size
    return _usual_step(settings.study) if chosen is None else chosen


def download_plan(settings: Settings) -> tuple[Grid, Layers]:
    """Return the grid and the layers to download, or raise if they are too many.

    Exceedances are among them while they are shown, or once their thresholds have been set.
    """
    study, options = settings.study, settings.options(CokrigingOptions)
    wanted = study.data.variables if options.layer == "above" else dict(options.thresholds)
    above = {name: value for name, value in thresholds(settings).items() if name in wanted}
    summaries = Summaries.of(study.data.variables, options.quantiles[:_MOST_QUANTILES], above)
    layers = Layers(summaries, whole_number("Draws", options.draws, 0, _MOST_DRAWS), settings.seed)
    grid = Grid.covering(study, cell_size(settings))
    if grid.size * len(layers.names) > _MOST_VALUES:
        raise CofieldError(
            f"{len(layers.names)} layers of {grid.size:,} cells are more than the {_MOST_VALUES:,} "
            "values of a download. Use larger cells or fewer draws, or download the fit and run "
            "cofield predict --grid."
        )
    return grid, layers


def raster_section(settings: Settings) -> Section:
    """The sidebar's rasters of covariates, and the choices for downloaded predictions."""
    study, options = settings.loaded.study, settings.options(CokrigingOptions)

    def checked(**changes: object) -> Settings:
        download_plan(changed := settings.with_options(CokrigingOptions, **changes))
        return changed

    def set_size(sent: object) -> Settings:
        return checked(cell_size=number("Cell size", sent) if str(sent).strip() else None)

    def set_quantiles(sent: object) -> Settings:
        words = str(sent).replace(", ", " ").replace(";", " ").split()
        whole_number("The number of quantiles", len(words), 0, _MOST_QUANTILES)
        return checked(quantiles=tuple(number("A quantile", word) for word in words))

    def set_draws(sent: object) -> Settings:
        return checked(draws=whole_number("Draws", number("Draws", sent), 0, _MOST_DRAWS))

    unit = "degrees" if study.data.lonlat else study.data.columns.length_unit
    size = {"value": options.cell_size or "", "placeholder": "auto"}
    shares = {"value": " ".join(map(str, options.quantiles)), "placeholder": "0.05 0.95"}
    label, text = (
        f"Cell size ({unit})".removesuffix(" ()"),
        "The cell size of the predictions under Download",
    )
    controls = [
        *raster_controls(settings),
        Control("cell_size", "text", label, text, set_size, size),
        Control(
            "quantiles",
            "text",
            "Quantiles",
            "Quantiles to add to the downloaded predictions",
            set_quantiles,
            shares,
        ),
        Control(
            "draws",
            "number",
            "Draws",
            "Random draws to add to the downloaded predictions",
            set_draws,
            {"value": options.draws},
        ),
    ]
    return Section("Rasters", controls, folded=True, in_use=bool(settings.loaded.rasters))


def _usual_step(study: Study) -> float:
    """A round step that gives 100 to 250 cells along the longer side, or more on a line."""

    def build() -> float:
        most = float(np.ptp(extent(study), axis=1).max()) / (100 if study.data.d == 2 else 500)
        power = math.floor(math.log10(most))
        return max(step for lead in (1, 2, 5) if (step := float(f"{lead}e{power}")) <= 1.001 * most)

    return study.memo("usual step", None, build)


def _quantiles(study: Study) -> Floats:
    """For each variable, its least value, its upper quartile and its greatest value."""
    data = study.data

    def build() -> Floats:
        values = [data.value[data.field == i] for i in range(data.p)]
        return np.array([np.quantile(own if len(own) else [0], [0, 0.75, 1]) for own in values])

    return study.memo("quartiles", None, build)
