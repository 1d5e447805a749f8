"""Rao–Blackwellised gradients: those of log p(data | v), with the fields integrated out.

By Fisher's identity their posterior mean is the log-likelihood's gradient. Each is a dot product
of `statistics`, from a draw of v, with the derivatives of `features`, from the parameters.

Under G3 and G4, v moves with η at a fixed quantile. Cells that the data say nothing about then
add no noise, as they would through the gradient of v's own density.
"""

import numpy as np

from cofield.arrays import Floats
from cofield.fields import NoiseOperator
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.variances import LOG_FLOOR
from cofield.models import Model, Noise


def features(model: Model, operator: NoiseOperator, errors: MeasurementErrors) -> Floats:
    """Return the functions of the parameters in which the complete-data score is linear.

    Those of the operator come first: its blocks, and its log determinant.
    """
    noise = model.driving_noise
    log_eta = np.log([group.eta for group in noise.groups])
    of_operator = operator.blocks.ravel(), [operator.log_determinant]
    return np.concatenate([*of_operator, noise.mu, log_eta, errors.features])


def statistics(conditional: ConditionalPosterior, residuals: Floats, mean: Floats) -> Floats:
    """Return the derivatives of one replicate's log density given v, with respect to `features`."""
    from cofield.inference.type_g.kernels import noise_moments

    hierarchy, observed, v = conditional.hierarchy, conditional.observed, conditional.v
    operator, noise, mass = hierarchy.operator, hierarchy.noise, hierarchy.mass[:, None]
    state, covariance = conditional.state, conditional.covariance
    excess = conditional.noise_of(mean) - conditional.drift
    layout = hierarchy.starts, operator.pattern.columns, hierarchy.pairs, hierarchy.fields
    on_blocks, squares = noise_moments(
        *layout, operator.blocks, covariance, mean.reshape(v.shape), excess, v
    )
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
            on_blocks.ravel(),
            [1],
            (excess * (v - mass) / v).sum(axis=0),
            on_log_eta,
            pairs.statistics(error_products, observed.span),
        ]
    )


def total_statistics(
    conditionals: list[ConditionalPosterior], residuals: Floats, means: list[Floats] | None = None
) -> Floats:
    """Return the sum of `statistics` over the replicates. Known posterior `means` save a solve."""
    means = means or [c.mean(residuals[c.observed.span]) for c in conditionals]
    pairs = zip(conditionals, means, strict=True)
    return np.asarray(sum(statistics(c, residuals[c.observed.span], mean) for c, mean in pairs))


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
