"""The conversions in the glossary that no script for another package exercises."""

import math

import numpy as np
import pytest

from cofield import MaternSPDE
from tests.rscript import run_r

MODEL = MaternSPDE(sigma=[2], kappa=[0.1])


def test_the_constant_of_the_equation_is_inlas_tau():
    """R-INLA has σ² = 1 / (4π κ² τ²) for α = 2 in the plane."""
    assert MODEL.equations.b[0, 0] == pytest.approx(1 / (math.sqrt(4 * math.pi) * 0.1 * 2))


@pytest.mark.slow
def test_gstats_two_nuggets_differ_by_the_nugget_variance(tmp_path):
    code = """
        data <- sp::SpatialPointsDataFrame(cbind(0, 0), data.frame(z = 1))
        target <- sp::SpatialPoints(cbind(7, 0))
        for (model in list(
          gstat::vgm(4, "Mat", 10, kappa = 1, Err = 0.25),
          gstat::vgm(4, "Mat", 10, kappa = 1, nugget = 0.25)
        )) cat(gstat::krige(z ~ 1, data, target, model, beta = 0, debug.level = 0)$var1.var, "")
    """
    of_field = 4 - MODEL.covariance(7)[0, 0] ** 2 / 4.25
    variances = np.array(run_r(code, tmp_path).split(), float)
    assert variances == pytest.approx([of_field, of_field + 0.25], rel=1e-5)
