"""Held-out predictions of `cofield.suggest` and of the default fit, beside gstat's cokriging."""

import multiprocessing
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cofield
from benchmarks.hold_outs import TASKS, thousand_values
from benchmarks.timing import print_table, verdict


def scored(split, rows, predicted):
    """The variable, the CRPS and the cover of the 95 % interval, for each held-out value."""
    field, at = np.nonzero(split.held[rows].T)
    own, truth = predicted[field, at], split.values[rows][at, field]
    covered = (own.quantile(0.025) <= truth) & (truth <= own.quantile(0.975))
    return np.c_[field, own.crps(truth), covered]


def with_cofield(split, method):
    study = cofield.Study(split.data(), mean="shared")
    with threadpool_limits(1):
        posterior = cofield.condition(study.data, method(study))
    found = []
    for year in np.unique(split.years[split.held.any(axis=1)]):
        rows = split.held.any(axis=1) & (split.years == year)
        predicted = posterior.predict(
            split.sites[rows],
            covariates={name: column[rows] for name, column in split.covariates.items()},
            replicate=year if np.ptp(split.years) else None,
            measured=True,
        )
        found.append(scored(split, rows, predicted))
    return np.vstack(found)


def positive(split):
    return np.nanmin(split.values, axis=0) > 0


def with_gstat(split, lognormal):
    """Longitudes and latitudes are projected to km, and years are laid far apart on the plane."""
    logged = lognormal & positive(split)
    values = np.where(split.kept, split.values, np.nan)
    values[:, logged] = np.log(values[:, logged])
    x, y = cofield.Study(split.data()).coordinates.sites(split.sites).flat.T
    diagonal = np.hypot(np.ptp(x), np.ptp(y))
    table = {"x": x + 10 * diagonal * (split.years - split.years.min()), "y": y}
    table |= {f"c{n}": column for n, column in enumerate(split.covariates.values(), 1)}
    data = table | {f"v{n}": column for n, column in enumerate(values.T, 1)}
    rows = split.held.any(axis=1)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "data.csv"), Path(folder, "targets.csv")]
        for file, own, at in zip(files, (data, table), (split.kept.any(axis=1), rows), strict=True):
            numbers = np.column_stack(list(own.values()))[at]
            np.savetxt(file, numbers, delimiter=",", header=",".join(own), comments="")
        script = Path(__file__).with_name("cokriging.R")
        done = subprocess.run(
            ["Rscript", script, *files, str(diagonal / 3)], stdout=subprocess.PIPE, check=True
        )
    means, variances = np.split(np.loadtxt(done.stdout.splitlines()).T, 2)
    powers = np.where(logged[:, None], 0 * means, np.nan)
    return scored(split, rows, cofield.Prediction(means[None], variances[None].clip(0), powers))


METHODS = {
    "auto": lambda split: with_cofield(split, cofield.suggest),
    "default": lambda split: with_cofield(split, cofield.fit),
    "raw": lambda split: with_gstat(split, lognormal=False),
    "lognormal": lambda split: with_gstat(split, lognormal=True),
}


def run(task, method):
    """The geometric mean of the variables' mean CRPS, the coverage, and the number of values."""
    field, crps, covered = np.vstack([METHODS[method](split) for split in TASKS[task]()]).T
    means = [crps[field == i].mean() for i in np.unique(field)]
    return np.exp(np.log(means).mean()), covered.mean(), len(field)


def seconds_for_a_thousand():
    data, start = thousand_values(), time.perf_counter()
    with threadpool_limits(1, user_api="blas"):
        cofield.suggest(data)
    return time.perf_counter() - start


def main():
    if not shutil.which("Rscript"):
        raise FileNotFoundError("Rscript, with the package gstat, is not installed")
    jobs = [
        (task, method)
        for method in METHODS
        for task, splits in TASKS.items()
        if method != "lognormal" or positive(next(splits())).any()
    ]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = dict(zip(jobs, pool.map(run, *zip(*jobs, strict=True)), strict=True))
    rows, ratios, covers = [], {"auto": [], "default": []}, {"auto": [], "default": []}
    for task in TASKS:
        crps, peer = min((found[task, m][0], m) for m in ("raw", "lognormal") if (task, m) in found)
        rows.append([task, found[task, peer][2], peer, f"{found[task, peer][1]:.1%}"])
        for method in ratios:
            ratios[method].append(found[task, method][0] / crps)
            covers[method].append(found[task, method][1])
            rows[-1] += [f"{ratios[method][-1]:.3f}", f"{covers[method][-1]:.1%}"]
    means = {method: np.exp(np.log(own).mean()) for method, own in ratios.items()}
    rows += [["geometric mean, and mean cover", "", "", ""], ["worst", "", "", ""]]
    for method in ratios:
        rows[-2] += [f"{means[method]:.3f}", f"{np.mean(covers[method]):.1%}"]
        worst = max(covers[method], key=lambda cover: abs(cover - 0.95))
        rows[-1] += [f"{max(ratios[method]):.3f}", f"{worst:.1%}"]
    header = "task, values, gstat, its cover, auto / gstat, cover, default / gstat, cover"
    print_table(header.split(", "), rows)
    worst, cover = max(ratios["auto"]), np.mean(covers["auto"])
    verdict(f"CRPS is {means['auto']:.3f} of gstat's, ≤ 0.95", means["auto"] <= 0.95)
    verdict(f"the worst ratio is {worst:.3f}, ≤ 1.08", worst <= 1.08)
    verdict(f"95 % intervals cover {cover:.1%}, from 92 % to 97 %", 0.92 <= cover <= 0.97)
    seconds = seconds_for_a_thousand()
    verdict(f"1,000 values of three variables take {seconds:.0f} s, ≤ 60", seconds <= 60)
