"""Fits and predictions of large data by Vecchia's approximation, beside GPBoost's."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import fft

import cofield
from benchmarks.timing import print_table, verdict
from cofield.globe import EARTH_RADIUS_KM, unit_vectors
from tests import real_data


def rough_image(shape, seed=1):
    """Pixels of a simulated image: an exponential field, a broad smooth one and a little noise.

    Also returns a smooth field to cut gaps with. No model of cofield's is exactly this.
    """
    random, padded = np.random.default_rng(seed), [2 * side for side in shape]
    k2 = (2 * np.pi) ** 2 * np.add.outer(fft.fftfreq(padded[0]) ** 2, fft.rfftfreq(padded[1]) ** 2)

    def field(length, order):
        noise = fft.rfft2(random.standard_normal(padded))
        values = fft.irfft2(noise * (length**-2 + k2) ** (-order / 2))[: shape[0], : shape[1]]
        return values.ravel() / values.std()

    values = 45 + 2 * field(12, 1.5) + 3 * field(60, 2.5) + random.normal(0, 0.2, np.prod(shape))
    return np.argwhere(np.ones(shape)).astype(float), values, field(10, 2.5)


def image_with_gaps():
    sites, values, clouds = rough_image((300, 480))
    return sites, values, clouds > np.sort(clouds)[99_999], False


def argo():
    data = real_data.load("argo2016_global.csv", values=["temp100"])
    lon, lat = (data.sites[:, 0] - 20) % 360 + 20, data.sites[:, 1]  # as the file has them
    return data.sites, data.value, (lon // 3 + lat // 3 * 7) % 10 == 0, True


def with_cofield(sites, values, targets, lonlat):
    study = cofield.Study(cofield.Observations(sites, values, lonlat=lonlat))
    fit = cofield.fit(study, free=["alpha"])
    assert fit.converged and fit.setup["method"] == "vecchia"
    predicted = cofield.condition(study, fit).predict(targets, measured=True)
    return predicted.mean[0], predicted.sd[0] ** 2


def with_gpboost(sites, values, targets, lonlat):
    import gpboost

    if lonlat:
        sites, targets = (EARTH_RADIUS_KM * unit_vectors(points) for points in (sites, targets))
    model = gpboost.GPModel(
        gp_coords=sites,
        cov_function="matern",
        cov_fct_shape=0.5,
        gp_approx="vecchia",
        num_neighbors=20,
    )
    model.fit(y=values, X=np.ones((len(sites), 1)))
    found = model.predict(
        gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True
    )
    return found["mu"], found["var"]


def hold_out(task, method):
    """Seconds, RMSE, CRPS and the coverage of 95 % intervals."""
    sites, values, held, lonlat = task()
    start = time.perf_counter()
    mean, variance = method(sites[~held], values[~held], sites[held], lonlat)
    seconds, errors = time.perf_counter() - start, values[held] - mean
    crps = cofield.Prediction(mean[None], variance[None], mean * np.nan).crps(values[held]).mean()
    return seconds, np.sqrt(np.mean(errors**2)), crps, np.mean(errors**2 < 1.96**2 * variance)


def fit_alone(count):
    """Seconds and peak GB for `count` values at random pixels of an image, or for Argo if 0."""
    if count:
        sites, values, _ = rough_image((1200, 1200))
        kept = np.random.default_rng(0).permutation(len(values))[:count]
    start = time.perf_counter()
    if count:
        fit = cofield.fit(cofield.Observations(sites[kept], values[kept]))
    else:
        fit = cofield.fit(real_data.load("argo2016_global.csv", values=["temp100", "temp200"]))
    assert fit.converged
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(function, *arguments):
    """In a new process, so that neither memory nor threads are left over from another run."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    apart(fit_alone, 2_000)  # the first run after installing compiles the loops
    rows = [[f"{count:,}", *apart(fit_alone, count)] for count in (10_000, 100_000, 1_000_000)]
    print_table(["values", "fit, s", "GB"], rows)
    verdict("a million values in 300 s and 4 GB", rows[-1][1] <= 300 and rows[-1][2] <= 4)
    growth = rows[-1][1] / rows[-2][1]
    verdict(f"ten times the values take {growth:.1f} times as long, ≤ 12\n", growth <= 12)
    for name, task in (("100,000 pixels with gaps", image_with_gaps), ("Argo hold-out", argo)):
        ours, theirs = (apart(hold_out, task, method) for method in (with_cofield, with_gpboost))
        rows = [
            [who, found[0], *(f"{v:.4f}" for v in found[1:])]
            for who, found in (("cofield", ours), ("GPBoost", theirs))
        ]
        print_table([name, "s", "RMSE", "CRPS", "coverage"], rows)
        verdict(f"CRPS is {ours[2] / theirs[2]:.3f} of GPBoost's, ≤ 1", ours[2] <= theirs[2])
        verdict(f"{theirs[0] / ours[0]:.1f} times as fast, ≥ 5\n", theirs[0] >= 5 * ours[0])
    seconds, gigabytes = apart(fit_alone, 0)
    verdict(
        f"Argo, 64,872 values, bivariate: {seconds:.1f} s ≤ 30, in {gigabytes:.1f} GB",
        seconds <= 30,
    )
