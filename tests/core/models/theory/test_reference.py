"""Every case of the reference values, to 1e-4 of each quantity's scale."""

import numpy as np
import pytest

from tests.support import REFERENCE, reference_model, scaled_error

INPUTS = {"model", "lags", "wavenumbers", "x", "u"}
QUANTITIES = {
    "covariance": lambda model, case: model.covariance(case["lags"]),
    "spectrum": lambda model, case: model.spectrum(case["wavenumbers"]),
    "sd": lambda model, case: model.sd(),
    "colocated_correlation": lambda model, case: model.correlation(),
    "dependence_matrix": lambda model, case: model.dependence_matrix(),
    "density": lambda model, case: [model.density(case["x"], i) for i in range(model.p)],
    "characteristic_function": lambda model, case: [
        [value.real, value.imag] for value in model.characteristic_function(case["u"])
    ],
}


@pytest.mark.parametrize(
    ("name", "quantity"),
    [(name, key) for name in REFERENCE for key in REFERENCE[name] if key not in INPUTS],
)
def test_reference_value(name, quantity):
    model, case = reference_model(name), REFERENCE[name]
    if quantity == "moments":
        for found, expected in zip(model.moments(), case["moments"], strict=True):
            assert vars(found) == pytest.approx(expected, rel=1e-4)
        return
    found, expected = QUANTITIES[quantity](model, case), np.array(case[quantity])
    assert scaled_error(found, expected) < 1e-4
    if (
        quantity in ("covariance", "spectrum") and name != "conditional_line"
    ):  # small entries too, each against its own size
        np.testing.assert_allclose(found, expected, rtol=1e-4)
