"""A million cells from 1,000 values of two variables, up to the finished GeoTIFF."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict

CASES = {"no transform": (None, 0), "log": ("log", 0), "log, with a draw": ("log", 1)}


def cost(transform, samples):
    """Seconds, processor seconds, and the process's peak of memory in MiB."""
    random, region = np.random.default_rng(0), cofield.Rectangle(0, 0, 100, 100)
    data = cofield.Observations(random.uniform(0, 100, (500, 2)), random.lognormal(size=(500, 2)))
    study = cofield.Study(data, transforms=[transform] * 2, region=region)
    model = cofield.MaternSPDE(sigma=[1, 1], kappa=[0.1, 0.2], rho=[0.6])
    start = np.array([time.perf_counter(), time.process_time()])
    posterior = cofield.condition(study, model, [0.2, 0.2])
    maps = cofield.predict_grid(posterior, 0.1, quantiles=[0.05, 0.95], above=2, samples=samples)
    with tempfile.TemporaryDirectory() as folder:
        maps.save(Path(folder, "maps.tif"))
    seconds = np.array([time.perf_counter(), time.process_time()]) - start
    return *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        rows = [(name, *pool.submit(cost, *case).result()) for name, case in CASES.items()]
    print_table(("12 layers", "s", "processor s", "peak MiB"), rows)
    verdict("a million cells without draws take at most 60 s", max(rows[0][1], rows[1][1]) <= 60)
