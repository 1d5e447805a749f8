"""The Gibbs sampler, and the NIG fit of the weather data, on one core."""

import time

import numpy as np

import cofield
from benchmarks.timing import milliseconds, print_table, verdict
from cofield.inference.type_g.conditional import HierarchicalModel
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.models import as_nugget
from tests import real_data


def main():
    study = real_data.weather(("pressure", "temperature"), nodes=1000)
    start = cofield.starting_point(study)[0].with_noise("G4").with_gaussian_component(1, True)
    began = time.perf_counter()
    fit = cofield.fit(study, start)
    fitting = time.perf_counter() - began
    scoring = milliseconds(cofield.condition(study, fit.model, fit.nuggets).scores) / 1e3
    rows = [
        [f"fit on {len(study.mesh):,} nodes, s", fitting, "60"],
        ["its leave-one-out, s", scoring, "120"],
    ]
    for nodes in (1000, 10_000):
        hierarchy = HierarchicalModel(
            study.replace(nodes=nodes), fit.model, as_nugget(fit.nuggets, fit.model.p)
        )
        chain = Chain.starting(hierarchy, 1)
        times = [milliseconds(sweep, hierarchy, chain) for _ in range(30)]
        rows.append([f"a sweep on {len(hierarchy.mass):,} nodes, ms", np.median(times), ""])
    print_table(["", "measured", "target"], rows)
    verdict(
        "the fit converged, and both are within their targets",
        fit.converged and fitting <= 60 and scoring <= 120,
    )
