import numpy as np
import pytest
from scipy import special

from cofield import CofieldError, Conditional, Link
from tests.support import scaled_error

MARGINS = {"sigma": [3, 200], "kappa": [0.007, 0.004], "nu": [0.56, 1.24]}
LINK = {"parent": 1, "child": 2, "kind": "bisquare", "A": -65, "r": 1.2, "shift": [0.8, -1.4]}


def matern(distance, kappa, nu):
    z = np.maximum(kappa * distance, 1e-12)
    return 2 ** (1 - nu) / special.gamma(nu) * z**nu * special.kv(nu, z)


@pytest.mark.slow
@pytest.mark.parametrize("latitude", [None, 46])
def test_covariances_against_a_brute_force_sum_over_the_bisquare(latitude):
    """Their equations 4 and 5, with the link in degrees or in the plane's own lengths."""
    km = (
        111.19493 * np.array([np.cos(np.radians(latitude)), 1])
        if latitude
        else np.array([100, 100])
    )
    link = LINK | (
        {"units": "degrees"} if latitude else {"A": -65e-4, "r": 120, "shift": [80, -140]}
    )
    model = Conditional(**MARGINS, links=[link], latitude=latitude or 0)
    axis = (np.arange(50) + 0.5) / 25 - 1
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    grid = grid[(grid**2).sum(axis=1) < 1]
    weights = -65 * (1 - (grid**2).sum(axis=1)) ** 2 * (1.2 / 25) ** 2
    points = (1.2 * grid + LINK["shift"]) * km
    for length, angle in ((0, 0), (150, 2.1), (-150, 2.1)):
        lag = length * np.array([np.cos(angle), np.sin(angle)])
        cross = 9 * weights @ matern(np.linalg.norm(lag + points, axis=1), 0.007, 0.56)
        assert model.covariance(length, angle)[0, 1] == pytest.approx(cross, rel=2e-4)
    apart = np.linalg.norm(lag + points[:, None] - points, axis=-1)
    own = 9 * weights @ matern(apart, 0.007, 0.56) @ weights + 200**2 * matern(150, 0.004, 1.24)
    assert model.covariance(length, angle)[1, 1] == pytest.approx(own, rel=2e-4)
    assert model.correlation(150, 2.1)[0, 1] < 2 * model.correlation(150, 2.1)[1, 0] < 0


def test_pointwise_links_on_a_graph_in_any_order():
    weights = np.array([[0, 0, 0.5, -1], [2, 0, 0.3, 0], [0, 0, 0, 1.5], [0, 0, 0, 0]])
    links = [
        Link(parent=j + 1, child=i + 1, kind="pointwise", A=weights[i, j])
        for i, j in np.argwhere(weights)
    ]
    sigma = np.array([1, 2, 3, 4])
    kappa = np.array([1, 2, 0.5, 3])
    nu = np.array([0.2, 1, 2.5, 0.7])
    mixture = np.linalg.inv(np.eye(4) - weights)
    expected = mixture * sigma**2 * matern(0.6, kappa, nu) @ mixture.T
    assert (
        scaled_error(
            Conditional(sigma=sigma, kappa=kappa, nu=nu, links=links).covariance(0.6), expected
        )
        < 1e-5
    )


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([LINK, LINK | {"parent": 2, "child": 1}], "cycle, 1 → 2 → 1"),
        ([LINK | {"child": 1}], "cycle, 1 → 1"),
        ([LINK, LINK], "Two links lead from field 1 to field 2"),
        ([LINK | {"parent": 0}], "parent of link 1 must be a whole number from 1 to 2"),
        ([LINK | {"radius": 1}], "Unknown key 'radius' in link 1"),
        ([LINK | {"r": None}], r"r₂₁ \(r\) must be a number"),
        ([LINK | {"shift": [1]}], "shift must list 2 coordinate"),
        ([LINK | {"kind": "pointwise"}], "takes no r"),
        ([LINK | {"units": "miles"}], "units of link 1"),
        ([3], "Link 1 must be an object"),
        ("none", "links must be a list"),
    ],
)
def test_bad_links_are_named(links, message):
    with pytest.raises(CofieldError, match=message):
        Conditional(**MARGINS, links=links)


def test_a_graph_with_too_many_paths_is_refused():
    links = [
        LINK | {"parent": i, "child": j, "A": 0.1, "r": i + j / 50}
        for j in range(1, 41)
        for i in range(1, j)
    ]
    with pytest.raises(CofieldError, match="pairs of distinct paths"):
        Conditional(sigma=[1] * 40, kappa=[1] * 40, nu=[1] * 40, links=links)
