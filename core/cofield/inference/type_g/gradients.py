"""Rao–Blackwellised gradients: those of log p(data | v), with the fields integrated out.

By Fisher's identity their posterior mean is the log-likelihood's gradient. Each is a dot product
of `statistics`, from a draw of v, with the derivatives of `features`, from the parameters.

Under G3 and G4, v moves with η at a fixed quantile. Cells that the data say nothing about then
add no noise, as they would through the gradient of v's own density.
"""

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.fields import noise_operator
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.variances import LOG_FLOOR
from cofield.models import Model, Noise, Nugget


def features(study: Study, model: Model, nugget: Nugget) -> Floats:
    """Return the functions of the parameters in which the complete-data score is linear."""
    operator, noise = noise_operator(model, study.mesh), model.driving_noise
    log_eta = np.log([group.eta for group in noise.groups])
    of_operator = np.append(operator.blocks, operator.log_determinant)
    return np.concatenate(
        [of_operator, noise.mu, log_eta, MeasurementErrors(study, nugget).features]
    )


def statistics(conditional: ConditionalPosterior, residuals: Floats) -> Floats:
    """Return the derivatives of one replicate's log density given v, with respect to `features`."""
    from cofield.inference.type_g.kernels import times_covariance

    hierarchy, observed, v = conditional.hierarchy, conditional.observed, conditional.v
    operator, noise, mass = hierarchy.operator, hierarchy.noise, hierarchy.mass[:, None]
    pattern, p = operator.pattern, hierarchy.model.p
    state, covariance, mean = conditional.state, conditional.covariance, conditional.mean(residuals)
    excess = conditional.noise_of(mean) - conditional.drift
    k_sigma = times_covariance(hierarchy.starts, hierarchy.pairs, operator.blocks, covariance)
    nodes = mean.reshape(-1, p)
    products = k_sigma + excess[pattern.rows, :, None] * nodes[pattern.columns, None, :]

    variances = np.einsum("bki,bki->bk", k_sigma, operator.blocks)
    squares = excess**2 + np.add.reduceat(variances, hierarchy.starts[:-1])
    on_log_v = (squares / v - 1) / 2 + excess * noise.mu
    moved = on_log_v * _state_rates(noise, hierarchy.mass, state) * (state > LOG_FLOOR)
    on_log_eta = [
        moved[:, group.members].sum()
        if noise.local
        else noise.law.shape_score(state.item(0, group.members[0]), group.eta)
        for group in noise.groups
    ]
    pairs, errors = hierarchy.errors.pairs, residuals - observed.projection.matrix @ mean
    first, second = pairs.within(observed.span)
    error_products = errors[first] * errors[second] + observed.entries @ covariance.ravel()
    return np.concatenate(
        [
            -(products / v[pattern.rows, :, None]).ravel(),
            [1],
            (excess * (v - mass) / v).sum(axis=0),
            on_log_eta,
            pairs.statistics(error_products, observed.span),
        ]
    )


def total_statistics(conditionals: list[ConditionalPosterior], residuals: Floats) -> Floats:
    """Return the sum of `statistics` over the replicates."""
    return np.asarray(sum(statistics(c, residuals[c.observed.span]) for c in conditionals))


def _state_rates(noise: Noise, mass: Floats, state: Floats) -> Floats:
    """How the state moves with log η."""
    rates = np.zeros(state.shape)
    for group in noise.groups if noise.local else ():
        own = noise.law.quantile_rate(state[:, group.members[0]], group.eta * mass)
        rates[:, group.members] = own[:, None]
    return rates


def state_at_same_quantiles(
    state: Floats, old: HierarchicalModel, new: HierarchicalModel
) -> Floats:
    """The state at the same quantiles, after a small change of η."""
    steps = np.zeros(state.shape[1])
    for before, after in zip(old.noise.groups, new.noise.groups, strict=True):
        steps[list(before.members)] = np.log(after.eta / before.eta)
    return state + steps * _state_rates(old.noise, old.mass, state) if steps.any() else state
