"""Starting values that follow the data."""

import functools
import math

import numpy as np
from scipy.optimize import nnls

from cofield.arrays import Floats, read_only
from cofield.inference.study import Study
from cofield.inference.variograms import Variogram, variograms
from cofield.models import MaternSPDE, Model
from cofield.models.dependence import rho_for
from cofield.models.driven import rounded
from cofield.models.matern import matern_correlation


def starting_point(study: Study, like: Model | None = None) -> tuple[Model, tuple[float, ...]]:
    """A model and nuggets read off the variograms.

    The model is a `MaternSPDE`, or has the structure of `like` at the data's scales.
    """
    study.check_informative()
    ranges, sd, nuggets = _from_variograms(study)
    if like is None:
        data = study.data
        model: Model = MaternSPDE(
            d=data.d,
            sigma=list(map(rounded, sd)),
            kappa=[rounded(math.sqrt(8 * (2 - data.d / 2)) / r) for r in ranges],
            rho=list(map(rounded, rho_for(_colocated_correlation(study), margin=0.1))),
        )
    else:
        study.check_model(like)
        knobs = like.knobs(study.frame.region.size, like.form)
        stretch = float(np.exp(np.log(ranges / like.ranges()).mean()))
        model = like.steered(
            {
                knob: like.knob_value(knob) * stretch**knob.parameter.length_power
                for knob in knobs
                if knob.span.log
            }
        )
        model = model.amplified(sd / model.sd())
    return model, tuple(map(rounded, nuggets))


@functools.lru_cache(maxsize=8)
def _from_variograms(study: Study) -> Floats:
    """The range, standard deviation and nugget of each variable, as rows."""
    found, size = variograms(study), study.frame.region.size
    fitted = [_matern_through(found[i, i], size, spread) for i, spread in enumerate(study.spread)]
    return read_only(np.array(fitted).T)


def _matern_through(variogram: Variogram, size: float, spread: float) -> tuple[float, float, float]:
    """Weighted least squares with ν = 1, kept away from the edges, where a fit would stall."""
    if len(variogram.lags) < 4:
        return size / 5, 0.9 * spread, 0.4 * spread
    weights = np.sqrt(variogram.counts) / np.maximum(variogram.values, 0.01 * spread**2)
    trials = []
    for reach in np.geomspace(size / 40, size, 20):
        rise = 1 - matern_correlation(variogram.lags, math.sqrt(8) / reach, 1)
        parts, misfit = nnls(
            weights[:, None] * np.c_[rise, np.ones_like(rise)], weights * variogram.values
        )
        trials.append((misfit, reach, *np.sqrt(parts)))
    _, reach, sd, nugget = min(trials)
    return reach, np.clip(sd, 0.5 * spread, 2 * spread), np.clip(nugget, 0.1 * spread, 0.8 * spread)


def _colocated_correlation(study: Study) -> Floats:
    data = study.data
    table = np.zeros((data.p, int(data.visits.max()) + 1))
    table[data.field, data.visits] = study.ordinary.residuals / study.spread[data.field]
    seen = (table != 0).astype(np.float64)
    correlation = (table @ table.T / (seen @ seen.T + 5)).clip(-0.95, 0.95)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)
