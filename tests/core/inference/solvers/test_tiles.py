"""Kriging by tiles, against the same solver at so few points that it interpolates nothing."""

import numpy as np
import pytest

import cofield
from cofield.inference.solvers import tiles
from tests.core.inference.solvers.test_gaussian import MATERN, OTHERS

CASES = {
    "plane": (MATERN, [0, 0], 60, [20, 20], 4),
    "shifted": (OTHERS["shifted Matérn"], [0, 0], 200, [90, 90], 12),
    "range far below a tile": (MATERN.rescaled(1e-3), [0, 0], 60, [20, 20], 12),
    "antimeridian": (MATERN.rescaled(50), [170, -50], 20, [179, -41], 2),
    "line": (cofield.MaternSPDE(d=1, sigma=[1, 2], kappa=[1, 2], rho=[0.5]), [0], 60, [20], 9),
}


@pytest.mark.parametrize("name", CASES)
def test_tiles_give_the_exact_kriging(name, monkeypatch):
    model, corner, size, start, width = CASES[name]
    random = np.random.default_rng(0)
    sites = corner + size * random.random((150, model.d))
    data = cofield.Observations(sites, random.normal(size=(150, 2)), lonlat=name == "antimeridian")
    posterior = cofield.condition(data, model, [0.2, 0.3])
    points = start + width * random.random((1200, model.d))
    points = np.vstack(
        [points, sites[((sites > start) & (sites < np.add(start, width))).all(axis=1)]]
    )
    exact, columns = posterior.predict(points), random.normal(size=(300, 3))
    kriged = posterior.solver.krige(0, points, columns)[0]
    np.testing.assert_allclose(posterior.solver.kriged(0, points, columns), kriged, atol=1e-9)

    monkeypatch.setattr(tiles, "_LEAST_TILED", 0)
    monkeypatch.setattr(tiles, "_MOST_IN_A_TILE", 200)
    tiled = posterior.predict(points)
    assert (tiled.mean != exact.mean).mean() > 0.3 or name == "range far below a tile"
    np.testing.assert_allclose([tiled.mean, tiled.sd], [exact.mean, exact.sd], rtol=0, atol=1e-6)
    np.testing.assert_allclose(posterior.solver.kriged(0, points, columns), kriged, atol=1e-6)
