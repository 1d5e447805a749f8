"""The laws of the variance in type G noise, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from cofield.models.noise.mixing_laws import MIXING_LAWS

PEERS = {
    "nig": lambda shape: stats.invgauss(1 / shape, scale=shape),
    "gal": lambda shape: stats.gamma(shape, scale=1 / shape),
}


@pytest.mark.parametrize("shape", [0.02, 1.0, 40.0])
@pytest.mark.parametrize("name", PEERS)
def test_the_quantile_rate_is_the_slope_of_the_log_quantile(name, shape):
    levels, step = np.array([0.05, 0.5, 0.9, 0.999]), 1e-3
    below, at, above = (
        np.log(PEERS[name](shape * np.exp(s)).ppf(levels)) for s in (-step, 0, step)
    )
    rate = MIXING_LAWS[name].quantile_rate(at, np.full(len(at), shape))
    assert rate == pytest.approx((above - below) / (2 * step), rel=1e-4, abs=1e-5)
