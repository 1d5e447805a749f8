"""Type G fits: the weather data with their leave-one-out, and 2,000 values with a prediction.

It uses only exported names, so that it also runs as a script on an earlier version.
"""

import time

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict
from reproductions.type_g import TRUTH
from tests import real_data


def timed(name, work):
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    return result, [name, time.perf_counter() - wall, time.process_time() - processor]


def compile_kernels():
    line = cofield.MaternSPDE(d=1, sigma=[1, 1], kappa=[1, 1], noise="G4", eta=[1, 1])
    data = cofield.simulate_data(line, cofield.Interval(0, 30).mesh(300), [0.2, 0.2], sites=30)
    fixed = ["sigma", "kappa", "rho", "theta", "mu", "nugget"]
    cofield.fit(cofield.Study(data, nodes=300), line, fixed=fixed, chains=2, steps=30)


def main():
    study = real_data.weather(("pressure", "temperature"), nodes=1000)
    compile_kernels()
    start = cofield.starting_point(study)[0].with_noise("G4").with_gaussian_component(1, True)
    small, first = timed("weather: fit on 1,000 nodes", lambda: cofield.fit(study, start))
    scores, second = timed("its leave-one-out", cofield.condition(study, small).scores)

    region = cofield.Rectangle(0, 0, 100, 100)
    data = cofield.simulate_data(TRUTH, region.mesh(6000), [0.08, 0.08], sites=1000)
    study = cofield.Study(data, region=region, nodes=6000)
    large, third = timed("2,000 values: fit on 6,000 nodes", lambda: cofield.fit(study, noise="G4"))
    posterior, sites = cofield.condition(study, large), np.random.default_rng(1).random((1000, 2))
    _, fourth = timed("its prediction at 1,000 sites", lambda: posterior.predict(100 * sites).sd)

    print_table(["", "s", "processor s"], [first, second, third, fourth])
    print("\nweather, mean CRPS:", ", ".join(f"{k} {s.crps:.3g}" for k, s in scores.items()))
    verdict("both fits converged", small.converged and large.converged)


if __name__ == "__main__":
    main()
