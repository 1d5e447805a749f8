"""Likelihoods and Gaussian fits. The weather and Argo data must be at hand."""

import numpy as np

import cofield
from benchmarks.timing import milliseconds, print_table, verdict
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.scalar import parameter_value, with_values
from tests import real_data


def after_moves(study, model, nuggets):
    """The slowest slider's median time from a new value to the log-likelihood."""

    def move(scalar, factor):
        turned = with_values(model, {scalar: factor * parameter_value(model, scalar)})
        return cofield.condition(study, turned, nuggets).log_likelihood

    scalars = [
        scalar
        for scalar in scalar_parameters(model, 1000, model.form)
        if not scalar.fixed and not scalar.parameter.choices
    ]
    move(scalars[0], 1)
    return max(
        np.median([milliseconds(move, scalar, f) for f in np.linspace(0.9, 1.1, 10)])
        for scalar in scalars
    )


def tenfold():
    """The time of a likelihood and of a fit on one mesh, for each number of sites."""
    model = cofield.MaternSPDE(sigma=[1, 1], kappa=[0.1, 0.15], rho=[0.7])
    region = cofield.Rectangle(0, 0, 100, 100)
    for sites in (500, 5_000, 50_000):
        data = cofield.simulate_data(model, region.mesh(5000), [0.3, 0.3], sites=sites)
        study = cofield.Study(data, method="mesh", region=region, nodes=5000)
        yield (
            2 * sites,
            after_moves(study, model, [0.3, 0.3]),
            milliseconds(cofield.fit, study) / 1e3,
        )


def main():
    constant, zero = real_data.weather(), real_data.weather(mean="zero")
    model, nuggets = cofield.starting_point(constant)
    fourth = real_data.conditional_model(real_data.WEATHER_ESTIMATES["Model 4"])
    rows = [
        ["weather, matern_spde: likelihood, ms", after_moves(constant, model, nuggets), 50],
        ["weather, Model 4: likelihood, ms", after_moves(zero, *fourth), 50],
        ["weather, matern_spde: fit, s", milliseconds(cofield.fit, constant) / 1e3, 5],
        [
            "weather, system: fit, s",
            milliseconds(cofield.fit, constant, cofield.System.resembling(model)) / 1e3,
            5,
        ],
        [
            "weather, Model 4: fit, s",
            milliseconds(cofield.fit, zero, real_data.neutral_start("Model 4")) / 1e3,
            60,
        ],
    ]
    print_table(["", "measured", "target"], rows)
    verdict("each is within its target", all(value <= target for _, value, target in rows))
    print()
    growth = list(tenfold())
    print_table(["observations on 5,000 nodes", "likelihood, ms", "fit, s"], growth)
    worst = (np.array(growth)[1:, 1:] / np.array(growth)[:-1, 1:]).max()
    verdict(f"ten times the observations take {worst:.1f} times as long, ≤ 10", worst <= 10)
