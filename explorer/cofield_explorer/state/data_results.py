"""One frame of the Data tab: only what its present step shows."""

from dataclasses import dataclass

import numpy as np

from cofield import CofieldError, Posterior, condition, variograms
from cofield.arrays import Floats
from cofield.inference import Variogram
from cofield.inference.marginals import MarginalCheck, marginal_check
from cofield_explorer.state.data_maps import DataMaps, data_maps, map_window, typical_covariates
from cofield_explorer.state.settings import Settings


@dataclass(frozen=True, eq=False)
class VariogramCurve:
    empirical: Variogram
    lags: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Predictive:
    """At one point, a row for each variable."""

    point: tuple[float, ...]
    x: Floats
    density: Floats
    mean: Floats
    median: Floats
    sd: Floats


@dataclass(frozen=True, eq=False)
class Tuning:
    maps: DataMaps
    variograms: dict[tuple[int, int], VariogramCurve]
    marginals: tuple[MarginalCheck, ...]
    predictive: Predictive


@dataclass(frozen=True, eq=False)
class DataResults:
    settings: Settings
    log_likelihood: float | None = None
    tuning: Tuning | None = None
    facts: str = ""
    warnings: tuple[str, ...] = ()
    problem: str = ""
    """Why this model cannot meet these data. It is no refusal: that would bar the tab."""


def compute_data(settings: Settings) -> DataResults:
    if settings.bench is None or settings.step in ("table", "compare"):
        return DataResults(settings)
    try:
        study = settings.study
        posterior = condition(study, settings.model, settings.bench.nuggets)
        dense = study.method_for(settings.model) == "dense"
        return DataResults(
            settings,
            posterior.log_likelihood,
            _tuning(posterior, settings) if settings.step == "tune" else None,
            f"{len(study.data):,} observations · "
            + ("exact covariance" if dense else f"mesh of {len(study.mesh):,} nodes"),
            study.mesh_notices(settings.model),
        )
    except CofieldError as error:
        return DataResults(settings, problem=str(error))


def _tuning(posterior: Posterior, settings: Settings) -> Tuning:
    study, model, direction = posterior.study, posterior.model, settings.loaded.direction
    curves = {}
    for fields, found in study.memo(
        "variograms", direction, lambda: variograms(study, direction=direction)
    ).items():
        lags = study.frame.region.size / 3 * np.linspace(0.01, 1, 30) ** 2
        lags = np.r_[-lags[::-1], lags] if found.kind == "correlation" else lags
        curves[fields] = VariogramCurve(found, lags, found.expected(model, posterior.nuggets, lags))
    checks = (marginal_check(study, model, nugget, i) for i, nugget in enumerate(posterior.nuggets))
    return Tuning(
        data_maps(posterior, settings), curves, tuple(checks), _predictive(posterior, settings)
    )


def _predictive(posterior: Posterior, settings: Settings) -> Predictive:
    study, bench = posterior.study, settings.loaded
    point = bench.point or tuple(map(float, np.mean(map_window(study), axis=1)))
    if not bench.point and not study.frame.covers(np.array([point]))[0]:
        point = tuple(map(float, study.data.sites[0]))
    predicted = posterior.predict(
        [point], covariates=typical_covariates(study), replicate=bench.replicate
    )
    x = np.linspace(predicted.quantile(0.001), predicted.quantile(0.999), 161)
    density = predicted.density(x)
    return Predictive(
        point,
        x[..., 0].T,
        density[..., 0].T,
        predicted.mean[:, 0],
        predicted.median[:, 0],
        predicted.sd[:, 0],
    )
