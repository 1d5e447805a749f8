"""Hu's three simulation studies, and how often the intervals cover."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict
from cofield.linalg import one_blas_thread
from cofield_explorer.state.presets import preset_settings

# Estimates and standard deviations, for κ and then b, row by row.
TABLES = {
    "Table 5": (
        "hu-4-1",
        0.001,
        [0.295, 0.471, 0.380, 1.009, 1.032, 0.997],
        [0.019, 0.044, 0.020, 0.069, 0.064, 0.059],
    ),
    "Table 6": (
        "hu-4-2",
        0.001,
        [0.139, 0.487, 0.293, 0.991, -1.002, 1.011],
        [0.124, 0.059, 0.061, 0.017, 0.033, 0.018],
    ),
    "Table 7": (
        "hu-3",
        0.01,
        [0.481, 0.582, 0.393, 0.564, 1.008, 0.286, 1.002, 0.807, 0.984, 0.958, 0.878, 0.986],
        [0.022, 0.044, 0.021, 0.050, 0.034, 0.012, 0.014, 0.024, 0.013, 0.031, 0.026, 0.012],
    ),
}
REPEATS = 200
SMALL = cofield.System(b=[[1, 0], [-1, 1]], kappa=[[0.15, 0], [0.5, 0.3]])
SMALL_NUGGETS = 0.3, 0.3


def true_values(model):
    entries = list(zip(*np.tril_indices(model.p), strict=True))
    return {
        f"{key}.{i + 1}.{j + 1}": getattr(model, key)[i][j]
        for key in ("kappa", "b")
        for i, j in entries
    }


def study_of(name):
    """As in the paper: 2,000 sites, known nuggets, vague priors, and κₙ tied to κᵢᵢ."""
    key, nugget, published, errors = TABLES[name]
    truth, size = preset_settings(key).model, preset_settings(key).domain.size
    setup = {"region": cofield.Rectangle(0, 0, size, size), "nodes": 5000}
    nuggets = [nugget] * truth.p
    data = cofield.simulate_data(truth, setup["region"].mesh(5000), nuggets, sites=2000)
    start = truth.replace(
        b=2 * np.eye(truth.p), kappa=np.full((truth.p,) * 2, 0.2), noise_kappa=[0.2] * truth.p
    )
    study = cofield.Study(data, mean="zero", method="mesh", **setup)
    fit = cofield.fit(study, start, nuggets=nuggets, nugget_rule="fixed", prior="hu")
    rows, misses = [], []
    for (parameter, value), theirs, error in zip(
        true_values(truth).items(), published, errors, strict=True
    ):
        ours = fit.estimates[parameter]
        misses.append([abs(ours.value - value) / e for e in (error, ours.standard_error)])
        rows.append(
            [
                name,
                ours.label,
                f"{value:g}",
                f"{theirs:.3f} ± {error:.3f}",
                f"{ours.value:.3f} ± {ours.standard_error:.3f}",
            ]
        )
    return rows, np.max(misses, axis=0)


def covered(seed):
    """Whether each interval holds the truth; None where the fit gives none."""
    mesh = cofield.Rectangle(0, 0, 60, 60).mesh(400)
    data = cofield.simulate_data(
        SMALL, mesh, SMALL_NUGGETS, sites=120, replicates=3, seed=seed, exact=True
    )
    found = cofield.fit(cofield.Study(data, mean="zero"), SMALL).estimates
    truth = true_values(SMALL) | {"nugget.1": SMALL_NUGGETS[0], "nugget.2": SMALL_NUGGETS[1]}
    return {
        found[n].label: (i := found[n].interval) and i[0] <= value <= i[1]
        for n, value in truth.items()
    }


def main():
    with ProcessPoolExecutor(2, initializer=one_blas_thread) as pool:
        studies = list(pool.map(study_of, TABLES))
        hits = list(pool.map(covered, range(REPEATS)))
    print()
    print_table(["", "", "truth", "Hu", "ours"], [row for rows, _ in studies for row in rows])
    theirs, ours = np.max([worst for _, worst in studies], axis=0)
    verdict(
        f"the largest error is {theirs:.1f} of their standard errors and {ours:.1f} of ours, ≤ 3",
        max(theirs, ours) <= 3,
    )

    print(f"\nCoverage of 95 % intervals in {REPEATS} simulations of 120 sites and 3 replicates\n")
    rates = {label: np.mean([bool(hit[label]) for hit in hits]) for label in hits[0]}
    print_table(list(rates), [[f"{rate:.1%}" for rate in rates.values()]])
    missing = sum(value is None for hit in hits for value in hit.values())
    print(f"\n{missing} intervals were withheld as flat; they count as misses.")
    verdict(
        f"{np.mean(list(rates.values())):.1%} in all, from 92% to 98%",
        0.92 <= np.mean(list(rates.values())) <= 0.98,
    )
