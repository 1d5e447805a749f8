import numpy as np
import pytest

from cofield import CofieldError, MaternSPDE, System
from tests.support import reference_model

SYSTEM = {"b": [[1, 0], [-1, 1]], "kappa": [[0.15, 0], [0.5, 0.3]]}
MATERN = {"sigma": [1, 1], "kappa": [1, 1]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b": [[0, 0], [1, 1]]}, r"b₁₁ \(b\) is 0.*singular"),
        ({"kappa": [[0.1, 0], [0.5, 0]]}, r"κ₂₂ \(kappa\).*singular"),
        (
            {"b": [[1, 0.5], [1, 1]], "kappa": [[0.15, 0.4], [0.5, 0.3]]},
            "singular.*at wavenumber.*b₁₂ or b₂₁",
        ),
        ({"b": [[1, 2], [1, 2]], "kappa": [[1, 1], [1, 1]]}, "singular.*every wavenumber"),
        ({"b": [[1, 0.25], [1, 1]], "kappa": [[1, 2], [1, 1]]}, "singular.*wavenumber 0"),
        (
            {"b": [[1, 3.9999], [1, 1]], "kappa": [[1, 0], [0, 1]], "alpha": [[2, 0], [2, 2]]},
            "all but singular",
        ),
        ({"alpha": [[0, 0], [2, 2]]}, "Field 1 has infinite variance.*α₁₁.*αₙ₁"),
        (
            {"alpha": [[2, 0], [2, 0]], "noise_alpha": [0, 2]},
            "Field 2 has infinite variance: noise 1",
        ),
        ({"alpha": [[0, 0], [2, 2]], "noise_alpha": [1, 0]}, "Field 1 has infinite variance"),
        ({"b": [[1, 1], [1, 1]], "kappa": [[2, 1], [1, 2]]}, "infinite variance"),
        ({"alpha": [[2, 0], [1, 2]]}, r"α₂₁ \(alpha\) must be 0 or 2, not 1"),
        ({"noise_alpha": [1, 0], "noise_kappa": [0, 1]}, r"κₙ₁ \(noise_kappa\)"),
        ({"kappa": [[-1, 0], [1, 1]]}, "κ₁₁.*from 0"),
        ({"b": [[1, 0], [np.nan, 1]]}, "b₂₁.*finite"),
        ({"b": [[1e-200, 0], [1, 1]]}, "Field 1 would be of size"),
        ({"b": [[1, 0], [10**400, 1]]}, "b₂₁.*from"),
        ({"b": [[1, 0], [1]]}, "b must list 2 numbers in row 2"),
        ({"b": 3}, "b must be a list"),
        ({"kappa": [1, 1]}, "kappa must list 2 numbers in row 1"),
        ({"rho": 0.5}, "rho must list 1 number"),
        ({"rho": ["0.5"]}, r"ρ₂₁ \(rho\) must be a number"),
        ({"theta": [True]}, "theta.*must be a number"),
        ({"d": 3}, "d must be 1 or 2"),
        ({"noise": "G5"}, "noise must be one of"),
        ({"mixing": "cauchy"}, "mixing must be one of"),
        ({"noise": "G4"}, "eta.*must be given"),
        ({"noise": "G4", "eta": [1, 0]}, "η₂.*from"),
        ({"noise": "G3", "eta": [1, 2]}, "eta.*same for all fields"),
        ({"noise": "G1", "eta": [1, None]}, "eta.*same for all fields"),
    ],
)
def test_a_bad_system_names_the_parameter(changes, message):
    with pytest.raises(CofieldError, match=message):
        System(**SYSTEM | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": [2, 1]}, "α₂.*exceed d/2 = 1.*infinite variance"),
        ({"sigma": [1, 0]}, "σ₂.*from"),
        ({"kappa": [np.inf, 1]}, "κ₁.*finite"),
        ({"kappa": [1, 1, 1]}, "kappa must list 2 number"),
    ],
)
def test_a_bad_matern_names_the_parameter(changes, message):
    with pytest.raises(CofieldError, match=message):
        MaternSPDE(**MATERN | changes)


def test_order_zero_is_valid_under_smooth_enough_noise():
    model = System(b=[[2]], kappa=[[0]], alpha=[[0]], noise_alpha=[2], noise_kappa=[0.5])
    assert model.sd()[0] ** 2 == pytest.approx(1 / (4 * 4 * np.pi * 0.25))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model: model.covariance([np.nan]), "lags must be finite"),
        (lambda model: model.spectrum("high"), "wavenumbers must be numbers"),
        (lambda model: model.density([0], 2), "field must be from 0 to 1"),
        (lambda model: model.characteristic_function([1, 2, 3]), r"\(…, 2\), got \(3,\)"),
        (lambda model: model.joint_density([0], [0], (1, 1)), "two different fields"),
    ],
)
def test_bad_questions_are_named(ask, message):
    with pytest.raises(CofieldError, match=message):
        ask(reference_model("system_positive"))


def test_random_systems_are_accepted_exactly_when_det_h_keeps_its_sign():
    rng = np.random.default_rng(3)
    eigenvalues = np.r_[0, np.geomspace(1e-6, 1e8, 3000)][:, None, None]
    outcomes = set()
    for _ in range(150):
        p = rng.integers(2, 4)
        b, kappa = np.eye(p) + rng.normal(size=(p, p)) / 2, rng.uniform(0.1, 1, (p, p))
        signs = np.sign(np.linalg.det(b * (kappa**2 + eigenvalues)))
        try:
            model = System(b=b, kappa=kappa)
        except CofieldError:
            assert len(set(signs)) > 1
            outcomes.add("refused")
        else:
            assert len(set(signs)) == 1
            assert np.linalg.eigvalsh(model.correlation()).min() > 0
            outcomes.add("accepted")
    assert outcomes == {"accepted", "refused"}


def test_an_entry_of_the_inverse_that_falls_very_fast_is_not_taken_for_growth():
    model = System(
        b=[[1, 1, 0], [1, 1, 1], [1, -1, 1]],
        kappa=[[7.47, 0, 0], [0, 4.54, 0], [57, 0, 35.35]],
        alpha=[[2, 0, 0], [0, 2, 0], [2, 0, 2]],
    )
    assert model.equations.decay[0, 2] == 6
