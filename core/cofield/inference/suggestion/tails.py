"""Checks whether a Gaussian model's leave-one-out errors have heavy tails."""

import numpy as np

from cofield.inference.prediction.posterior import Posterior

_LEVEL = 0.001
_LEAST_KURTOSIS = 1.0
"""A smaller excess changes predictions too little to repay a sampler, however certain it is."""
_FEWEST = 20


def tail_notices(posterior: Posterior) -> list[str]:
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
        f"The leave-one-out errors have heavier tails than a Gaussian's, by the excess kurtosis of "
        f"{', '.join(heavy)}. Unless a few values are wrong, type G noise is worth a try: fit the "
        "family matern_spde with the noise G4."
    ]
