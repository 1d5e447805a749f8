"""Starting values estimated from the empirical variograms."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import least_squares, nnls

from cofield.arrays import Floats, read_only
from cofield.data import Observations, Study, Variogram, as_study, colocated_correlation, variograms
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import coupling_parameters, uncoupled
from cofield.inference.fitting.scan import checked_start
from cofield.models import (
    THETA,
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
    """Estimate a rough model and nuggets from the empirical variograms.

    A Matérn variogram with ν = 1 is fitted to each variable by weighted least squares. That gives
    its range, standard deviation and nugget. Other values are used if the likelihood is far higher
    at another scale, which can happen when the sites are clustered.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    like : Model, optional
        A model to rescale to those ranges and standard deviations. By default a `MaternSPDE` is
        built, whose ρ follows the correlation of the residuals.

    Returns
    -------
    model : Model
        The starting model.
    nuggets : tuple of float, shape (p,)
        The standard deviations of the errors, in the units of the transformed variables.

    Raises
    ------
    CofieldError
        If a variable has too few values or is constant.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> start, nuggets = cofield.starting_point(data)
    >>> start.family, len(nuggets)
    ('matern_spde', 2)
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
        ratios, values = ranges / like.ranges(), {}
        for scalar in scalar_parameters(like, study.scales.size, like.form):
            if scalar.log and (power := scalar.parameter.length_power):
                of_one = scalar.parameter.shape in ("field", "matrix") and not scalar.shared
                ratio = ratios[scalar.index[0]] if of_one else np.exp(np.log(ratios).mean())
                values[scalar] = parameter_value(like, scalar) * float(ratio) ** power
        model = nearest_valid(like, values)
        model = model.scaled(sd / model.sd())
    return model, tuple(map(rounded, nuggets))


def restarted(study: Study, like: Model) -> tuple[Model, tuple[float, ...]]:
    """Return `starting_point`, with the fields' correlations also matched to the data."""
    wanted, nuggets = starting_point(study)
    independent, _ = starting_point(study, uncoupled(study, like, like.form))
    scalars = [
        scalar
        for scalar in coupling_parameters(study, independent, independent.form)
        if not (scalar.parameter.optional or scalar.fixed or scalar.log)
        if not scalar.parameter.shape.endswith("point")
    ]

    units = np.array([2 * (math.pi if k.parameter == THETA else k.scale) for k in scalars])

    def at(shares: Floats) -> Model:
        return nearest_valid(independent, dict(zip(scalars, units * shares, strict=True)))

    def residuals(shares: Floats) -> Floats:
        try:
            gaps = at(shares).correlation() - wanted.correlation()
        except CofieldError:  # a full system can be singular
            gaps = np.ones((like.p, like.p))
        return np.append(gaps, 0.01 * shares)  # the penalty prefers the weakest coupling

    if not scalars:
        return independent, nuggets
    model = at(least_squares(residuals, np.zeros(len(scalars)), ftol=1e-4, max_nfev=30).x)
    return model.scaled(wanted.sd() / model.sd()), nuggets


def _from_variograms(study: Study) -> Floats:
    """The range, standard deviation and nugget of each variable, as rows."""
    found, size = variograms(study), study.scales.size
    fitted = [_fit_matern(found[i, i], size, spread) for i, spread in enumerate(study.spread)]
    return read_only(np.array([checked_start(study, *start) for start in enumerate(fitted)]).T)


def _fit_matern(variogram: Variogram, size: float, spread: float) -> tuple[float, float, float]:
    """Fit a range, sd and nugget by weighted least squares with ν = 1, away from the bounds."""
    if len(variogram.lags) < 4:
        return size / 5, 0.9 * spread, 0.4 * spread
    weights = np.sqrt(variogram.counts) / np.maximum(variogram.values, 0.01 * spread**2)
    trials = []
    for field_range in np.geomspace(size / 40, size, 20):
        rise = 1 - matern_correlation(variogram.lags, math.sqrt(8) / field_range, 1)
        design = weights[:, None] * np.c_[rise, np.ones_like(rise)]
        parts, misfit = nnls(design, weights * variogram.values)
        trials.append((misfit, field_range, *np.sqrt(parts)))
    _, field_range, sd, nugget = min(trials)
    sd = np.clip(sd, 0.5 * spread, 2 * spread)
    return field_range, sd, np.clip(nugget, 0.1 * spread, 0.8 * spread)
