"""The checks of a model, as the data grow."""

import numpy as np

import cofield
from benchmarks.timing import milliseconds, print_table


def main():
    model, rows = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5]), []
    for sites in (150, 3_000, 30_000):
        points, values = np.random.default_rng(0).uniform(0, 30, (2, sites, 2))
        study = cofield.Study(cofield.Observations(points, values))
        checks = cofield.check_variograms, cofield.check_residuals
        rows.append([2 * sites, *(milliseconds(check, study, model, [1, 1]) for check in checks)])
    print_table(["values", "variogram band, ms", "residuals, ms"], rows)
