"""What the Variograms card draws: curves with their band, or maps over the lag vector."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from cofield import CofieldError, check_variograms
from cofield.arrays import Floats
from cofield.data import LagBins, Variogram
from cofield.inference import VariogramCheck
from cofield.interrupts import checkpoint
from cofield.models import SitePairs, Sites
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.state.declarations import KEPT_BY_REREADING, OPTIONAL, STORED, DataOptions
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.stages import Provisional, Stage

_SHORT_REACH = 1 / 15
"""As a share of the region's size. It is a fifth of the usual reach."""
_MAP_PIXELS = 40
"""An even number keeps the lag 0, where a variogram jumps, off the grid."""


@dataclass(frozen=True)
class VariogramsOptions(DataOptions):
    direction: Annotated[float | None, STORED, KEPT_BY_REREADING] = None
    """In radians, or None for all directions."""
    short_lags: Annotated[bool, STORED, OPTIONAL, KEPT_BY_REREADING] = False
    variogram_map: Annotated[bool, STORED, OPTIONAL, KEPT_BY_REREADING] = False


@dataclass(frozen=True, eq=False)
class VariogramCurve:
    empirical: Variogram
    lags: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    curves: dict[tuple[int, int], VariogramCurve]
    check: VariogramCheck | str | None
    """The band, or why there is none, or None while it is on its way."""


@dataclass(frozen=True, eq=False)
class Maps:
    """Each variable's variogram over the lag vector, as a share of the data's variance."""

    reach: float
    data: Floats
    model: Floats


def shows_maps(settings: Settings) -> bool:
    return settings.options(VariogramsOptions).variogram_map and settings.study.data.d == 2


def variogram_numbers(shared: ModelOnData) -> Curves | Maps | Provisional[Curves | Maps]:
    settings = shared.settings
    if shows_maps(settings):
        return _maps(settings)
    key = settings.model, settings.loaded.nugget, settings.seed, settings.options(VariogramsOptions)
    kept: list[VariogramCheck | str] = shared.study.memo("variogram band", key, list)
    if not kept and shared.stage == Stage.CHECKS:
        kept.append(_check(settings))
    found = Curves(variogram_curves(shared), kept[0] if kept else None)
    return found if kept else Provisional(found)


def variogram_curves(shared: ModelOnData) -> dict[tuple[int, int], VariogramCurve]:
    settings = shared.settings
    model, nugget = settings.model, settings.loaded.nugget
    bins = LagBins.of(shared.study, settings.options(VariogramsOptions).direction, _reach(settings))
    curves = {}
    for fields, found in bins.variograms.items():
        lags = bins.reach * np.linspace(0.01, 1, 30) ** 2
        lags = np.r_[-lags[::-1], lags] if found.kind == "correlation" else lags
        expected = found.expected(model, nugget.sds, lags, nugget_correlation=nugget.correlation)
        curves[fields] = VariogramCurve(found, lags, expected)
    return curves


def _reach(settings: Settings) -> float | None:
    short = settings.options(VariogramsOptions).short_lags
    return _SHORT_REACH * settings.study.scales.size if short else None


def _check(settings: Settings) -> VariogramCheck | str:
    try:
        return check_variograms(
            settings.study,
            settings.model,
            settings.loaded.nuggets,
            nugget_correlation=settings.loaded.nugget_correlation,
            direction=settings.options(VariogramsOptions).direction,
            reach=_reach(settings),
            seed=settings.seed,
            progress=lambda _: checkpoint(),
        )
    except CofieldError as error:  # the curves stand without their band
        return str(error)


def _maps(settings: Settings) -> Maps:
    study, model = settings.study, settings.model
    bins = LagBins.of(study, None, _reach(settings))
    axis = bins.reach * ((2 * np.arange(_MAP_PIXELS) + 1) / _MAP_PIXELS - 1)
    lags = np.stack(np.meshgrid(axis, axis), axis=-1)
    pairs = SitePairs(Sites(np.zeros((1, 2))), Sites(lags.reshape(-1, 2)))
    apart = np.array([model.covariance_at(i, i, pairs) for i in range(model.p)])
    sills = model.sd() ** 2 + np.square(settings.loaded.nuggets) + study.mean_error_variances
    expected = sills[:, None, None] - apart.reshape(model.p, _MAP_PIXELS, _MAP_PIXELS)
    expected[:, np.linalg.norm(lags, axis=2) > bins.reach] = np.nan
    variances = study.spread[:, None, None] ** 2
    return Maps(bins.reach, bins.maps / variances, expected / variances)
