"""The models and the study that the tests of type G inference share."""

import functools

import numpy as np

from cofield import Interval, MaternSPDE, Study, simulate_data
from cofield.domains.regions import box_from_origin
from tests.core.inference.brute_force import SIZE, awkward_data

PLANE = MaternSPDE(
    sigma=[1, 2],
    kappa=[0.3, 0.2],
    rho=[0.8],
    theta=[0.5],
    noise="G4",
    mu=[0.1, -0.2],
    eta=[0.05, 0.05],
)
LINE = MaternSPDE(
    d=1,
    sigma=[1, 1],
    kappa=[1, 1.3],
    rho=[0.6],
    theta=[0.4],
    noise="G4",
    mu=[0.6, -0.4],
    eta=[1, 1],
)
LONG_LINE = LINE.replace(kappa=[0.5, 0.7], rho=[0.7], theta=[0.6], mu=[0.3, -0.2], eta=[0.15, 0.3])
LONG_LINE_NUGGET = 0.1
NUGGETS = np.array([0.3, 0.5])


def with_type(model, noise, mixing="nig", eta=None):
    eta = eta or (model.eta if noise in ("G3", "G4") else [2, 2] if mixing != "t" else [7, 7])
    return model.replace(noise=noise, mixing=mixing, eta=eta)


def small_study(**options):
    return Study(
        awkward_data(), region=box_from_origin(2, SIZE), nodes=60, method="mesh", **options
    )


@functools.cache
def long_line_study(model, replicates=1, seed=1):
    """500 values of each field, on the mesh that they were drawn on."""
    region, options = Interval(0, 400), {"replicates": replicates, "seed": seed}
    nuggets = [LONG_LINE_NUGGET] * 2
    data = simulate_data(model, region.mesh(500, 8), nuggets, sites=500 // replicates, **options)
    return Study(data, region=region, nodes=500, extension=8, method="mesh")
