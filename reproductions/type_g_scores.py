"""Tells bad luck in the data from a fault in the standard errors, with no fit.

To first order, an estimate's error is the inverse information times the score at the truth. That
takes one short chain for each data set, so many more can be tried than in `type_g_coverage`.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.timing import print_table, verdict
from cofield.inference import FreeParameters
from cofield.inference.type_g.gibbs import Chain
from cofield.inference.type_g.information import hessian_row, sample_gradients
from cofield.inference.type_g.stochastic_gradient import StochasticObjective
from cofield.linalg import one_blas_thread
from reproductions.type_g_coverage import DRAWS
from tests.core.inference.type_g.cases import LONG_LINE, LONG_LINE_NUGGET, long_line_study

MORE = 400


def at_the_truth(seed):
    """Two batches of gradients, the labels, and for some seeds a Hessian given the variances."""
    study, nuggets = long_line_study.__wrapped__(LONG_LINE, seed=seed), [LONG_LINE_NUGGET] * 2
    parameters = FreeParameters(study, LONG_LINE, nuggets)
    x = parameters.coordinates(LONG_LINE, nuggets)
    objective = StochasticObjective(study, parameters, None, None)
    first = sample_gradients(objective, x, Chain.starting(objective.hierarchy(x), seed), 40, 15)
    second = sample_gradients(objective, x, first.sampler, 10, 15)
    hessian = [
        hessian_row(objective, x, n, [first, second]) for n in range(len(x)) if seed % 8 == 0
    ]
    return [first.gradients, second.gradients], [k.scalar.label for k in parameters.free], hessian


def summarise(found):
    gradients, labels, hessians = zip(*found, strict=True)
    gradients, size = np.array(gradients), len(labels[0])
    scores, flat = gradients.mean(axis=2), gradients.reshape(-1, size)
    # The two batches' Monte Carlo errors are independent, so their products leave them out.
    missing = flat.T @ flat / len(flat) - scores[:, 0].T @ scores[:, 1] / len(scores)
    information = -np.mean([each for each in hessians if each], axis=0) - missing
    covariance = np.linalg.inv((information + information.T) / 2)
    errors = scores @ covariance / np.sqrt(np.diag(covariance))
    rows = []
    for name, own in (("of the fits", errors[:DRAWS]), ("more", errors[DRAWS:])):
        spreads = np.sqrt(own.prod(axis=1).mean(axis=0))
        covered = (np.abs(own[:, :, 0].mean(axis=1)) < 1.96).mean()
        rows.append([f"{len(own)} {name}", *(f"{s:.2f}" for s in spreads), f"{covered:.1%}"])
    print("\nThe root mean square of the first-order errors, in standard errors\n")
    print_table(["data sets", *labels[0], "κ₁'s coverage"], rows)
    verdict(f"on the further data sets κ₁'s coverage is {covered:.1%}, ≥ 93 %", covered >= 0.93)


def main():
    with ProcessPoolExecutor(2, initializer=one_blas_thread) as pool:
        summarise(pool.map(at_the_truth, range(1, DRAWS + MORE + 1)))
