"""The gradients that a type G fit follows, against dense algebra."""

import numpy as np
import pytest
from scipy import stats

import cofield
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.gradients import total_statistics
from cofield.inference.type_g.stochastic_gradient import StochasticObjective
from cofield.inference.type_g.variances import ratios
from cofield.models import as_nugget
from tests.core.inference.brute_force import awkward_data, error_covariance
from tests.core.inference.type_g.cases import NUGGETS, PLANE, small_study, with_type
from tests.support import dense_map


def marginal_by_hand(study, model, nugget, v, span):
    """The mean and covariance of one replicate's data given the variances, with dense algebra."""
    mesh, data = study.mesh, study.data
    to_nodes = dense_map(model, mesh).reshape(2, len(mesh), -1)
    to_data = np.einsum(
        "mn,mnk->mk", mesh.projector(data.sites[span]).toarray(), to_nodes[data.field[span]]
    )
    mean = to_data @ ((v - mesh.mass[:, None]) * model.mu).T.ravel()
    return stats.multivariate_normal(
        mean,
        to_data * v.T.ravel() @ to_data.T
        + error_covariance(data, nugget.sds, nugget.correlation)[span, span],
    )


@pytest.mark.parametrize(
    "model",
    [
        *(with_type(PLANE, noise) for noise in ("G1", "G2", "G3", "G4")),
        with_type(PLANE, "G4", "gal"),
        with_type(PLANE, "G2", "t"),
        cofield.System(
            b=[[1, 0], [-0.6, 1.5]],
            kappa=[[0.25, 0], [0.5, 0.3]],
            noise="G4",
            mu=[0.1, 0],
            eta=[0.05, None],
        ),
    ],
    ids=lambda model: f"{model.family} {model.noise} {model.mixing}",
)
def test_gradients_match_finite_differences_of_the_dense_density(model, solver):
    study, noise = small_study(), model.driving_noise
    study = study.replace(data=awkward_data(errors={"field_2": np.linspace(0, 0.5, 35)}))
    h, residuals = study.mesh.mass, study.ordinary.residuals
    shares = np.random.default_rng(2).uniform(0.1, 0.95, (3, len(h) if noise.local else 1, 2))
    law = {
        "nig": lambda s: stats.invgauss(1 / s, scale=s),
        "gal": lambda s: stats.gamma(s, scale=1 / s),
        "t": lambda s: stats.invgamma(s / 2, scale=s / 2 - 1),
    }[model.mixing]

    def states_of(other):
        states = np.zeros((3, len(h), 2))
        for group in (other if noise.local else model).driving_noise.groups:
            quantiles = law(group.eta * (h if noise.local else 1)).ppf(
                shares[:, :, group.members[0]]
            )
            states[:, :, group.members] = np.log(quantiles)[:, :, None]
        return states

    def density(x):
        other, nugget = parameters.at(x)
        total = 0
        for state, span in zip(states_of(other), study.data.spans, strict=True):
            total += marginal_by_hand(
                study, other, nugget, h[:, None] * ratios(state), span
            ).logpdf(residuals[span])
            for group in () if noise.local else other.driving_noise.groups:
                total += law(group.eta).logpdf(np.exp(state[0, group.members[0]]))
        return total

    nugget = as_nugget(NUGGETS, 2, 0 if model.noise == "G3" else -0.7)
    parameters = FreeParameters(study, model, nugget, free=["nugget_correlation"])
    x, hierarchy = parameters.coordinates(model, nugget), HierarchicalModel(study, model, nugget)
    conditionals = [
        ConditionalPosterior(hierarchy, r, state) for r, state in enumerate(states_of(model))
    ]
    gradient = StochasticObjective(study, parameters, None, None).gradient(x, hierarchy)
    ours = gradient(total_statistics(conditionals, residuals))
    expected = [(density(x + step) - density(x - step)) / 2e-4 for step in 1e-4 * np.eye(len(x))]
    np.testing.assert_allclose(ours, expected, atol=5e-3, rtol=1e-3)


@pytest.mark.parametrize(
    ("prior", "tied"), [(None, {}), ("pc", {}), (None, {"mu.1": "rho.1"})], ids=str
)
def test_coordinates_that_are_differenced_together_do_not_mix(prior, tied):
    study, nugget = small_study(), as_nugget(NUGGETS, 2)
    parameters = FreeParameters(study, PLANE, nugget, tied=tied)
    x = parameters.coordinates(PLANE, nugget)
    objective = StochasticObjective(study, parameters, prior, None)
    one_by_one = differences(objective._features_at, x, parameters.bounds, central=False)
    statistics = np.random.default_rng(0).normal(size=one_by_one.shape[1] - 1)
    ours = objective.gradient(x, objective.hierarchy(x))(statistics)
    np.testing.assert_allclose(ours, one_by_one @ np.append(statistics, 1), rtol=1e-5)
