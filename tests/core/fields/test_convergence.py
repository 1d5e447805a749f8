"""Mesh covariances approach the reference values as the mesh is refined."""

import numpy as np
import pytest

from cofield import Field
from cofield.domains.regions import box_from_origin
from tests.support import REFERENCE, SPDE_CASES, reference_model


def error_at(nodes, name):
    """The largest error of a covariance, over the standard deviations."""
    model, case = reference_model(name), REFERENCE[name]
    lags = np.array(case.get("lags", [0]))
    longest = model.ranges().max()
    region = box_from_origin(model.d, max(2 * lags.max(), 2 * longest))
    mesh = region.mesh(nodes, extension=1.5 * longest)
    columns = Field(model, mesh).covariance(mesh.nearest_node(region.centre))
    projector = mesh.projector(region.centre + np.outer(lags, np.eye(model.d)[0]))
    found = np.moveaxis(columns @ projector.toarray().T, -1, 0)
    if "moments" in case:
        return np.abs(np.diag(found[0]) / [m["sd"] ** 2 for m in case["moments"]] - 1).max()
    expected = np.array(case["covariance"])
    sd = np.sqrt(np.diag(expected[0]))
    return np.abs((found - expected) / np.outer(sd, sd)).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", SPDE_CASES)
def test_error_falls_nearly_like_the_square_of_the_spacing(name):
    d = REFERENCE[name]["model"]["d"]
    coarse, middle, fine = (error_at(per_axis**d, name) for per_axis in (50, 100, 200))
    assert fine < middle < coarse
    # With α = 2 in the plane the error goes like h² log(1/h): order 1.5 at these spacings.
    assert np.log2(coarse / fine) / 2 > 1.4
    assert fine < 0.01


def test_edges_double_and_quadruple_the_variance_without_an_extension():
    model = reference_model("matern_plane")
    mesh = box_from_origin(2, 10).mesh(20_000, extension=0)
    variance = Field(model, mesh).variance()[0]
    found = [variance[mesh.nearest_node(point)] for point in ((5, 5), (5, 0), (0, 0))]
    assert found == pytest.approx([1, 2, 4], rel=0.025)
