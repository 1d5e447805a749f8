"""The models and the study that the tests of type G inference share."""

import numpy as np

from cofield import MaternSPDE, Study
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
NUGGETS = np.array([0.3, 0.5])


def with_type(model, noise, mixing="nig", eta=None):
    eta = eta or (model.eta if noise in ("G3", "G4") else [2, 2] if mixing != "t" else [7, 7])
    return model.replace(noise=noise, mixing=mixing, eta=eta)


def small_study(**options):
    return Study(
        awkward_data(), region=box_from_origin(2, SIZE), nodes=60, method="mesh", **options
    )
