"""Leave-one-out under type G noise: each fold has a chain that does not see its values."""

from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.gibbs import next_state
from cofield.inference.type_g.metropolis import metropolis_steps
from cofield.linalg import one_blas_thread
from cofield.models import Model, Nugget


@dataclass(frozen=True, eq=False)
class Fold:
    """The observations that are left out together, and the start and seed of their chain."""

    replicate: int
    members: Indices
    start: Floats
    seed: tuple[int, int]


def run_folds(
    study: Study, model: Model, nugget: Nugget, residuals: Floats, folds: list[Fold], draws: int
) -> Floats:
    """Return the means and variances of the folds' residuals, of shape (2, draws, members)."""
    hierarchy = HierarchicalModel(study, model, nugget)
    with one_blas_thread():
        return np.concatenate([_run(hierarchy, residuals, fold, draws) for fold in folds], axis=-1)


def _run(hierarchy: HierarchicalModel, residuals: Floats, fold: Fold, draws: int) -> Floats:
    observed, random = hierarchy.observed[fold.replicate], np.random.default_rng(fold.seed)
    held, own = fold.members - observed.span.start, residuals[observed.span]
    weights, innovation, covariance = hierarchy.weights[fold.replicate].without(held)
    selector, state = innovation @ observed.projection.matrix, fold.start
    moments = np.empty((2, draws, len(held)))
    # The start has seen the held-out data, and the first sweeps must forget them.
    for step in range(-max(15, draws // 3), draws):
        conditional = ConditionalPosterior(hierarchy, fold.replicate, state, weights)
        conditional = metropolis_steps(conditional, own, random)
        shift = conditional.shift(own)
        columns = [shift + conditional.perturbation(random), *(selector if step >= 0 else ())]
        solved = conditional.factor.solve(np.column_stack(columns))
        if step >= 0:
            moments[:, step] = shift @ solved[:, 1:], np.diag(selector @ solved[:, 1:])
        state = next_state(conditional, solved[:, 0], random)
    moments[0] += own[held] - innovation @ own  # the held values cancel out
    moments[1] += np.diag(covariance)
    return moments
