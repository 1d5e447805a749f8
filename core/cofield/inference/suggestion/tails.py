"""Heavy tails: whether a Gaussian model's errors have them, and how they inflate its gains."""

import numpy as np

from cofield.errors import CofieldError
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.solvers.vecchia.solver import VecchiaSolver
from cofield.models import as_nugget

_LEVEL = 0.001
_LEAST_KURTOSIS = 1.0
"""A smaller excess changes predictions too little to repay a sampler, however certain it is."""
_FEWEST = 20


def inflation(narrow: GaussianPosterior, wide: GaussianPosterior) -> float:
    """Return how many times too large a Gaussian likelihood makes the gain of `wide`; at least 1.

    The gain is a sum of one term for each sample. If the model is right, the terms' squares add up
    to about twice the gain. They add up to more if the gain rests on a few extreme values. The
    ratio is the factor in Takeuchi's (1976) criterion, along the step that was taken.
    """
    try:
        before, after = (
            VecchiaSolver(
                narrow.study,
                each.model,
                as_nugget(each.nuggets, each.model.p, each.nugget_correlation),
            ).log_densities(each.residuals)
            for each in (narrow, wide)
        )
    except CofieldError:
        return 1.0
    gain = wide.log_likelihood - narrow.log_likelihood
    return max(1.0, float(len(after) * np.var(after - before) / (2 * gain))) if gain > 0 else 1.0


def tail_notices(posterior: GaussianPosterior) -> list[str]:
    """Return a notice that names the variables for which type G noise is worth a try."""
    from scipy.stats import kurtosis, kurtosistest  # slow to import

    study, data = posterior.study, posterior.study.data
    predicted = posterior.leave_one_out("site")
    errors = (study.values - predicted.means[0]) / np.sqrt(predicted.variances[0])
    censored = (data.value == 0) & ~np.isnan(study.powers[data.field])
    heavy = []
    for i, name in enumerate(data.variables):
        own = errors[(data.field == i) & ~censored]
        if len(own) < _FEWEST or (excess := kurtosis(own)) < _LEAST_KURTOSIS:
            continue
        if kurtosistest(own, alternative="greater").pvalue < _LEVEL / data.p:
            heavy.append(f"{name!r} ({excess:.1f})")
    if not heavy:
        return []
    return [
        "The leave-one-out errors have heavier tails than a Gaussian's, judging by the excess "
        f"kurtosis of {', '.join(heavy)}. Check the extreme values. If they are right, type G "
        "noise is worth a try: fit the family matern_spde with the noise G4."
    ]
