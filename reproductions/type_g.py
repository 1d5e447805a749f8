"""Bolin and Wallin's Tables 1 and 2, and the recovery of type G noise from simulated data."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict
from cofield.linalg import one_blas_thread
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.scalar import parameter_value
from tests import real_data

# Median absolute error and median CRPS of the first variable, and then of the second.
PAPER = {
    "weather": {
        "Gaussian, diagonal": (38.624, 31.711, 0.917, 0.594),
        "Gaussian, triangular": (38.856, 31.829, 0.915, 0.580),
        "NIG, diagonal": (39.101, 25.993, 0.847, 0.525),
        "NIG, triangular": (39.302, 25.776, 0.841, 0.512),
        "NIG, general": (38.523, 25.591, 0.876, 0.514),
        "NIG, both noises": (38.523, 25.591, 0.876, 0.514),
    },
    "Argo": {
        "Gaussian, diagonal": (0.187, 0.182, 0.043, 0.032),
        "Gaussian, triangular": (0.216, 0.169, 0.034, 0.025),
        "NIG, diagonal": (0.200, 0.159, 0.040, 0.028),
        "NIG, general": (0.201, 0.130, 0.032, 0.024),
    },
}
MESHES_AND_SEEDS = (1000, 1), (1000, 2), (700, 3), (2000, 4)
TRUTH = cofield.MaternSPDE(
    sigma=[1, 1],
    kappa=[0.1, 0.12],
    rho=[0.7],
    theta=[0.6],
    noise="G4",
    mu=[0.05, -0.03],
    eta=[0.004, 0.008],
)


def study_of(data, nodes):
    if data == "weather":
        return real_data.weather(("pressure", "temperature"), method="mesh", nodes=nodes)
    argo = real_data.load("argo_nz_300_1500.csv", only=[2014, 2015, 2016])
    return cofield.Study(argo, mean="shared", method="mesh", nodes=nodes)


def score(data, name, nodes, seed):
    study = study_of(data, nodes)
    start, _ = cofield.starting_point(study)
    if name.startswith("NIG"):
        start = start.with_noise("G4").with_gaussian_component(
            1, data == "weather" and "both" not in name
        )
    return cofield.fit(
        study,
        start,
        independent=name.endswith("diagonal"),
        fixed=["theta"] if name.endswith("triangular") else [],
        leave_out="site" if data == "weather" else "observation",
        seed=seed,
    )


def table(data, runs):
    print(f"\n{data}: medians of leave-one-out scores, with the paper's in brackets\n")
    rows, general = [], []
    for (name, nodes, seed), future in runs.items():
        fit = future.result()
        ours = [
            (getattr(s, key), s.monte_carlo_errors.get(key))
            for s in fit.scores.values()
            for key in ("median_ae", "median_crps")
        ]
        cells = [
            f"{a:.3g}{'' if not e or e < 1e-9 else f' ± {e:.1g}'} ({b:.3g})"
            for (a, e), b in zip(ours, PAPER[data][name], strict=True)
        ]
        rows.append([name if fit.converged else f"{name} (unconverged)", nodes, seed, *cells])
        if name == "NIG, general":
            general.append([s.median_crps for s in fit.scores.values()])
    titles = [f"{variable} {score}" for variable in fit.scores for score in ("error", "CRPS")]
    print_table(["", "nodes", "seed", *titles], rows)
    ratios = np.mean(general, axis=0) / PAPER[data]["NIG, general"][1::2]
    verdict(
        f"the general model's mean CRPS is {ratios[0]:.2f} and {ratios[1]:.2f} of theirs, ≤ 1.05",
        ratios.max() <= 1.05,
    )


def recover(noise):
    """Fitted on the mesh that they were drawn on, and scored at other sites."""
    truth, fixed = TRUTH, []
    if noise == "G3":  # θ only turns μ, so it can be found only where μ is known
        truth, fixed = TRUTH.replace(noise="G3", mu=[0.1, 0], eta=[0.005] * 2), ["mu"]
    region = cofield.Rectangle(0, 0, 100, 100)
    data = cofield.simulate_data(truth, region.mesh(900), [0.08, 0.08], sites=600, replicates=2)
    held = data.places[1] % 3 == 0
    study = cofield.Study(data.subset(~held), region=region, nodes=900, method="mesh")
    start = cofield.starting_point(study)[0].with_noise(noise)
    fits = (
        cofield.fit(study, start.replace(mu=truth.mu if fixed else ()), fixed=fixed),
        cofield.fit(study),
    )
    crps = []
    for fit in fits:
        posterior = cofield.condition(study, fit.model, fit.nuggets)
        each = []
        for label, span in zip(data.replicates, data.spans, strict=True):
            predicted = posterior.predict(data.places[0][::3], replicate=label, measured=True)
            each.append(predicted.crps(data.value[span][held[span]].reshape(2, -1)).mean(axis=1))
        crps.append(np.mean(each, axis=0))
    values = {
        scalar.name: parameter_value(truth, scalar) for scalar in scalar_parameters(truth, 100, "")
    } | {
        "nugget.1": 0.08,
        "nugget.2": 0.08,
    }
    return {
        e.label: (values[n], e.value, e.standard_error or np.nan)
        for n, e in fits[0].estimates.items()
        if e.status != "fixed"
    }, crps


def recovery(noise, found, crps):
    print(f"\nSimulated {noise} data: 400 sites and 2 replicates\n")
    cells = [
        [f"{truth:g}" for truth, _, _ in found.values()],
        [f"{value:.3g} ± {error:.2g}" for _, value, error in found.values()],
    ]
    print_table(
        ["", *found], [[name, *row] for name, row in zip(("truth", "ours"), cells, strict=True)]
    )
    worst = np.max([abs(value - truth) / error for truth, value, error in found.values()])
    verdict(f"the largest error is {worst:.1f} standard errors, ≤ 3", worst <= 3)
    ours, gaussian = (", ".join(f"{value:.4f}" for value in pair) for pair in crps)
    verdict(
        f"held-out CRPS {ours} is below the Gaussian fit's {gaussian}", (crps[0] < crps[1]).all()
    )


def main():
    real_data.weather()  # is it there?
    with ProcessPoolExecutor(2, initializer=one_blas_thread) as pool:
        recovered = {noise: pool.submit(recover, noise) for noise in ("G4", "G3")}
        runs = {
            data: {
                (name, *setting): pool.submit(score, data, name, *setting)
                for name in names
                for setting in MESHES_AND_SEEDS[: None if name == "NIG, general" else 1]
            }
            for data, names in PAPER.items()
        }
        for noise, future in recovered.items():
            recovery(noise, *future.result())
        for data in PAPER:
            table(data, runs[data])
