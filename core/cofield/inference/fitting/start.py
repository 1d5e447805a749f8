"""Starting values that follow the data."""

import math

import numpy as np
from scipy.optimize import least_squares, nnls

from cofield.arrays import Floats, read_only
from cofield.data import Observations, Study, Variogram, as_study, colocated_correlation, variograms
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import coupling_parameters, uncoupled
from cofield.models import (
    MaternSPDE,
    Model,
    matern_correlation,
    nearest_valid,
    parameter_value,
    rho_for,
    scalar_parameters,
)
from cofield.notation import rounded


def starting_point(
    study: Study | Observations, like: Model | None = None
) -> tuple[Model, tuple[float, ...]]:
    """A model and nuggets read off the variograms.

    The model is a `MaternSPDE`, or has the structure of `like` at the data's scales.
    """
    study = as_study(study)
    study.check_informative()
    ranges, sd, nuggets = study.memo("start", None, lambda: _from_variograms(study))
    if like is None:
        data = study.data
        model: Model = MaternSPDE(
            d=data.d,
            sigma=list(map(rounded, sd)),
            kappa=[rounded(math.sqrt(8 * (2 - data.d / 2)) / r) for r in ranges],
            rho=list(map(rounded, rho_for(colocated_correlation(study), margin=0.1))),
        )
    else:
        study.check_model(like)
        stretches, values = ranges / like.ranges(), {}
        for scalar in scalar_parameters(like, study.coordinates.region.size, like.form):
            if scalar.log and (power := scalar.parameter.length_power):
                of_one = scalar.parameter.shape in ("field", "matrix") and not scalar.shared
                stretch = stretches[scalar.index[0]] if of_one else np.exp(np.log(stretches).mean())
                values[scalar] = parameter_value(like, scalar) * float(stretch) ** power
        model = nearest_valid(like, values)
        model = model.scaled(sd / model.sd())
    return model, tuple(map(rounded, nuggets))


def restarted(study: Study, like: Model) -> tuple[Model, tuple[float, ...]]:
    """As `starting_point`, with the dependence between the fields read off the data too."""
    wanted, nuggets = starting_point(study)
    plain, _ = starting_point(study, uncoupled(study, like, like.form))
    scalars = [
        scalar
        for scalar in coupling_parameters(study, plain, plain.form)
        if not (scalar.parameter.optional or scalar.fixed or scalar.log)
        if not scalar.parameter.shape.endswith("point")
    ]

    def at(shares: Floats) -> Model:
        return nearest_valid(
            plain, {k: 2 * k.scale * x for k, x in zip(scalars, shares, strict=True)}
        )

    def misses(shares: Floats) -> Floats:
        try:
            gaps = at(shares).correlation() - wanted.correlation()
        except CofieldError:  # a full system can be singular
            gaps = np.ones((like.p, like.p))
        return np.append(gaps, 0.01 * shares)  # of equal matches, the weakest

    if not scalars:
        return plain, nuggets
    model = at(least_squares(misses, np.zeros(len(scalars)), ftol=1e-4, max_nfev=30).x)
    return model.scaled(wanted.sd() / model.sd()), nuggets


def _from_variograms(study: Study) -> Floats:
    """The range, standard deviation and nugget of each variable, as rows."""
    found, size = variograms(study), study.coordinates.region.size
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
