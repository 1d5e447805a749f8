"""How often the intervals of a type G fit cover the truth."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict
from cofield.linalg import one_blas_thread
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.scalar import parameter_value
from tests.core.inference.type_g.cases import LONG_LINE, long_line_study

DRAWS = 60


def errors(seed):
    """By label: the error in standard errors, and whether the interval holds the truth."""
    study = long_line_study(LONG_LINE, seed=seed)
    fit = cofield.fit(study, cofield.starting_point(study)[0].with_noise("G4"))
    found = {}
    for scalar in scalar_parameters(LONG_LINE, 1, ""):
        estimate, truth = fit.estimates[scalar.name], parameter_value(LONG_LINE, scalar)
        if estimate.status != "fixed":
            low, high = estimate.interval or (np.nan, np.nan)
            error = (estimate.value - truth) / (estimate.standard_error or np.nan)
            found[scalar.label] = error, low <= truth <= high
    return found, fit.converged


def main():
    with ProcessPoolExecutor(2, initializer=one_blas_thread) as pool:
        fits, converged = zip(*pool.map(errors, range(1, DRAWS + 1)), strict=True)
    scaled, covered = np.transpose([list(fit.values()) for fit in fits], (2, 0, 1))
    print(f"\n{DRAWS} draws of G4 noise at 500 sites on a line; {sum(converged)} fits converged\n")
    rows = [
        ["median error, in standard errors", *(f"{z:.2f}" for z in np.nanmedian(scaled, axis=0))],
        ["coverage", *(f"{share:.0%}" for share in covered.mean(axis=0))],
    ]
    print_table(["", *fits[0]], rows)
    verdict(f"95 % intervals cover {covered.mean():.1%}, ≥ 90 %", covered.mean() >= 0.9)
