"""One case of each kind; `python -m tests.reference_values` checks them all."""

import numpy as np
import pytest

from tests.reference_values import REFERENCE, differences


@pytest.mark.parametrize(
    "name",
    ["system_full", "matern_line", "matern_trivariate", "nig_plane_G3", "conditional_line"],
)
def test_plain_quadrature_gives_the_stored_values_to_six_digits(name):
    assert all(size < 1e-6 for size in differences(REFERENCE[name]).values())


def test_a_wrong_fifth_digit_is_seen():
    case = REFERENCE["system_full"]
    wrong = np.array(case["covariance"])
    wrong[-1, 1, 1] *= 1 + 1e-5
    assert differences(case | {"covariance": wrong})["covariance"] == pytest.approx(1e-5, rel=0.01)
