"""One frame of the Data tab: only what its present step shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield import CofieldError, Model, Posterior, Prediction, Study, condition, variograms
from cofield.arrays import Floats
from cofield.data import Variogram
from cofield.inference import (
    GaussianPosterior,
    MarginalCheck,
    choose_method,
    marginal_check,
    mesh_notices,
)
from cofield_explorer.state.data_maps import (
    DataMaps,
    data_maps,
    grid_for,
    map_window,
    typical_covariates,
)
from cofield_explorer.state.settings import Settings

_NODES_SWEPT = 50_000
_MOST_REPLICATES_SAMPLED = 4


@dataclass(frozen=True, eq=False)
class VariogramCurve:
    empirical: Variogram
    lags: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Predictive:
    """One model's prediction at one point, a row for each variable."""

    name: str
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
    point: tuple[float, ...]
    predictive: tuple[Predictive, ...]
    """That of the visitor's model, and then those to compare it with."""


@dataclass(frozen=True, eq=False)
class DataResults:
    settings: Settings
    log_likelihood: float | None = None
    """Under type G noise, that of the Gaussian model with the same covariance."""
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
        posterior = GaussianPosterior(study, settings.model, settings.bench.nuggets)
        dense = choose_method(study, settings.model) == "dense"
        return DataResults(
            settings,
            posterior.log_likelihood,
            _tuning(posterior, settings) if settings.step == "tune" else None,
            f"{len(study.data):,} observations · "
            + ("exact covariance" if dense else f"mesh of {len(study.mesh):,} nodes"),
            mesh_notices(study, settings.model),
        )
    except CofieldError as error:
        return DataResults(settings, problem=str(error))


def _tuning(gaussian: Posterior, settings: Settings) -> Tuning:
    study, model, direction = gaussian.study, gaussian.model, settings.loaded.direction
    curves = {}
    empirical = study.memo("variograms", direction, lambda: variograms(study, direction=direction))
    for fields, found in empirical.items():
        lags = study.coordinates.region.size / 3 * np.linspace(0.01, 1, 30) ** 2
        lags = np.r_[-lags[::-1], lags] if found.kind == "correlation" else lags
        curves[fields] = VariogramCurve(found, lags, found.expected(model, gaussian.nuggets, lags))
    checks = (marginal_check(study, model, nugget, i) for i, nugget in enumerate(gaussian.nuggets))

    bench, point = settings.loaded, _point(settings)
    where: dict[str, Any] = {"covariates": typical_covariates(study), "replicate": bench.replicate}
    posterior = _quick_posterior(settings, model) if model.driving_noise.groups else gaussian
    grid = grid_for(posterior, bench.replicate)
    predicted = posterior.predict(np.vstack([grid.points, point]), **where)
    predictive = [_predictive("this model", predicted[:, -1])]
    for name, rival in bench.draft.rivals:
        key = rival, bench.nuggets, point

        def build(name: str = name, rival: Model = rival) -> Predictive:
            return _predictive(
                name, _quick_posterior(settings, rival).predict([point], **where)[:, 0]
            )

        predictive.append(study.memo(f"rival {name}", key, build))
    if posterior is not gaussian and not bench.draft.rivals:
        predictive.append(
            _predictive("Gaussian, same covariance", gaussian.predict([point], **where)[:, 0])
        )
    maps = data_maps(posterior, grid, predicted[:, :-1], settings)
    return Tuning(maps, curves, tuple(checks), point, tuple(predictive))


def _quick_posterior(settings: Settings, model: Model) -> Posterior:
    """With a chain that is short enough to follow a slider, and kept for the next click."""
    study, bench = settings.study, settings.loaded
    sampled = bool(model.driving_noise.groups)
    if sampled and len(study.data.replicates) > _MOST_REPLICATES_SAMPLED:
        whole = study
        study = whole.memo(
            "one replicate", bench.replicate, lambda: whole.of_replicate(bench.replicate)
        )
    draws = quick_draws(study) if sampled else 0
    return study.memo(
        "posterior",
        (model, bench.nuggets, settings.seed),
        lambda: condition(study, model, bench.nuggets, draws=draws, seed=settings.seed),
    )


def quick_draws(study: Study) -> int:
    return int(np.clip(_NODES_SWEPT / len(study.mesh) / len(study.data.replicates), 24, 500))


def _point(settings: Settings) -> tuple[float, ...]:
    """The one that was clicked, or else the middle, or else a site: the first in the region."""
    study = settings.study
    middle = np.mean(map_window(study), axis=1)
    points = np.array([settings.loaded.point or middle, middle, study.data.sites[0]])
    return tuple(map(float, points[study.coordinates.covers(points).argmax()]))


def _predictive(name: str, predicted: Prediction) -> Predictive:
    x = np.linspace(predicted.quantile(0.001), predicted.quantile(0.999), 161)
    return Predictive(
        name, x.T, predicted.density(x).T, predicted.mean, predicted.median, predicted.sd
    )
