"""What zeros add to the log-likelihood under a Box–Cox transform g with λ > 0.

A zero has no density, as the slope of g is infinite there for λ < 1. It stands for a value below h,
which is half the least positive one, and counts as the probability of that divided by h. For a
dependent field that probability has no closed form. So zeros enter the Gaussian likelihood at g(0),
and the correction that makes this exact for independent data is added.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import boxcox, log_ndtr

from cofield.arrays import Floats

_LOG_ROOT_TAU = np.log(2 * np.pi) / 2
_PRECISIONS = 1e-3, 1e3
"""The bounds of 1/σ in the censored regression, where σ is 1 in the uncensored one."""


def zeros_correction(values: Floats, residuals: Floats, power: float) -> float:
    """Return the log-likelihood of a censored (Tobit) regression, less that of the uncensored one.

    Both regress one variable's transformed `values` on their least squares means, which leave
    `residuals`.
    """
    zeros, sd = values == 0, residuals.std()
    if not zeros.any() or sd == 0:
        return 0.0
    limit, transformed = values[~zeros].min() / 2, boxcox(values, power)
    means = transformed - residuals
    # Olsen's (1978) parameters make the problem concave: 1/σ, and the coefficients over σ.
    errors = residuals - residuals.mean() + zeros * (limit**power / power)
    terms = np.column_stack([errors / sd, np.ones(len(values)), (means - means.mean()) / sd])
    censored, exact, count = terms[zeros], terms[~zeros], np.count_nonzero(~zeros)
    gram = exact.T @ exact

    def loss(x: Floats) -> tuple[float, Floats]:
        z = censored @ x
        below = log_ndtr(z)
        gradient = gram @ x - np.exp(-(z**2) / 2 - _LOG_ROOT_TAU - below) @ censored
        gradient[0] -= count / x[0]
        return x @ gram @ x / 2 - count * np.log(x[0]) - below.sum(), gradient

    bounds = _PRECISIONS, (None, None), (None, None)
    least = minimize(loss, [1.0, 0, 0], jac=True, bounds=bounds, tol=1e-12).fun
    return float(len(values) / 2 - least + len(censored) * (_LOG_ROOT_TAU + np.log(sd / limit)))
