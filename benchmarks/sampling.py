"""Type G fits: the weather data with their leave-one-out, and 2,000 values with a prediction.

The first release is timed in the same run. It runs this file as a script, so `measure` uses only
names that it had.
"""

import json
import subprocess
import sys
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


def measure():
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

    crps = ", ".join(f"{name} {score.crps:.3g}" for name, score in scores.items())
    return [first, second, third, fourth], crps, bool(small.converged and large.converged)


def main():
    from benchmarks.released import RELEASE, released_environment  # the release lacks it

    rows, crps, converged = measure()
    with released_environment() as env:
        env |= {"COFIELD_DATA": str(real_data.FOLDER), "OPENBLAS_NUM_THREADS": "1"}
        env.pop("COFIELD_SOLVER", None)  # the release gets its faster solver
        printed = subprocess.check_output([sys.executable, __file__], env=env)
    old_rows, old_crps, old_converged = json.loads(printed)
    print_table(
        ["", "s", "processor s", f"{RELEASE}, s", "times as fast"],
        [[*new, old[1], old[1] / new[1]] for new, old in zip(rows, old_rows, strict=True)],
    )
    print(f"\nThe weather's mean CRPS is {crps}. That of {RELEASE} is {old_crps}.")
    print(f"The fits of {RELEASE} {'converged' if old_converged else 'did not both converge'}.")
    verdict("both fits converged", converged)


if __name__ == "__main__":
    print(json.dumps(measure()))
