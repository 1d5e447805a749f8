"""Joint against independent models, in the hold-out settings of Hu, Steinsland et al. (2013)."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import cofield
from benchmarks.timing import print_table
from cofield.linalg import one_blas_thread
from tests import real_data


def report(title, study, seeds, pool):
    """Scores are averaged over `seeds` choices of the held-out sites."""
    print(f"\n{title}\n")
    rows = []
    for name, order, independent in (
        ("independent", [0, 1], True),
        ("joint", [0, 1], False),
        ("joint", [1, 0], False),
    ):
        ordered = study.reordered(order)
        start, _ = cofield.starting_point(
            ordered, cofield.System(b=np.eye(2), kappa=np.ones((2, 2)))
        )
        whole = cofield.fit(ordered, start, independent=independent)
        runs = [
            cofield.hold_out(ordered, start, seed=seed, independent=independent, executor=pool)
            for seed in seeds
        ]
        model = name if independent else " → ".join(ordered.data.variables)
        for label in ("both",) if independent else ("both", "one"):
            cells = []
            for variable in study.data.variables:
                found = [
                    run[ordered.data.variables if label == "both" else (variable,)][variable]
                    for run in runs
                ]
                mae, square, crps = np.mean([(s.mae, s.rmse**2, s.crps) for s in found], axis=0)
                cells += [f"{value:.3g}" for value in (mae, square**0.5, crps)]
            rows.append([model, f"{whole.aic:.1f}", label, *cells])
    scores = [f"{v} {score}" for v in study.data.variables for score in ("MAE", "RMSE", "CRPS")]
    print_table(["system", "AIC", "left out", *scores], rows)


def main():
    years = range(1988, 1998)
    colorado = real_data.load(
        "colorado_spring.csv",
        values=["tmax", "ppt"],
        covariates=["elev"],
        replicate="year",
        only=years,
    )
    meuse = real_data.load("meuse.csv", values=["zinc", "copper"], covariates=["dist"])
    with ProcessPoolExecutor(2, initializer=one_blas_thread) as pool:
        title = "Colorado, 1988–1997: tmax (°C) and Box–Cox of ppt, with elevation and yearly means"
        report(title, cofield.Study(colorado, transforms=[None, "boxcox"]), [1], pool)
        title = "Meuse: log zinc and log copper (mg/kg), with distance to the river"
        report(title, cofield.Study(meuse, transforms=["log", "log"]), range(1, 6), pool)
