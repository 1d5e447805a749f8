"""Means and totals over 1,000 polygons, from 500 values, with each method."""

import itertools
import time

import numpy as np
import shapely

import cofield
from benchmarks.timing import print_table


def main(count=1000):
    random = np.random.default_rng(0)
    data = cofield.Observations(random.uniform(0, 100, (500, 2)), random.lognormal(size=500))
    model = cofield.MaternSPDE(sigma=[1], kappa=[0.1])
    areas = shapely.buffer(shapely.points(random.uniform(5, 95, (count, 2))), 1.5)
    rows = []
    for method, transform in itertools.product(("dense", "vecchia", "mesh"), ("none", "log")):
        study = cofield.Study(data, transforms=[transform], method=method)
        start = time.process_time()
        cofield.predict_areas(cofield.condition(study, model, [0.5]), areas)
        rows.append((method, transform, time.process_time() - start))
    print_table(("method", "transform", "processor s"), rows)
