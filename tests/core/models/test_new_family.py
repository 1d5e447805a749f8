"""A family that states only its parameters, spectrum and covariance gets everything else."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import cofield
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.priors import log_prior
from cofield.models import formulas, parameter_value, scalar_parameters, slider_for
from cofield.models.parameters import Parameter, Vector, pairs
from cofield.models.theory.ranges import RANGE_CORRELATION
from cofield.models.tuning import sliders


@dataclass(frozen=True, kw_only=True)
class SquaredExponential(cofield.Model):
    """C_ij(h) = ρ_ij σ_i σ_j exp(−‖h‖²/2ℓ²)."""

    family = "squared_exponential"
    title = "Squared exponential"
    parameters = (
        Parameter("sigma", "σ", "field", "Standard deviation", 1e-9, 1e9, amplitude=True, log=True),
        Parameter("length", "ℓ", "number", "Length scale", 1e-9, 1e9, length_power=1, log=True),
        Parameter("rho", "ρ", "pair", "Correlation", -1, 1),
    )

    sigma: Vector
    length: float
    rho: Vector = ()

    def _covariance(self, lags):
        return np.exp(-(lags**2).sum(axis=1) / (2 * self.length**2))[:, None, None] * sills(self)

    def _spectrum(self, omega):
        bell = np.exp(-(omega**2).sum(axis=1) * self.length**2 / 2)
        return (self.length**2 / (2 * math.pi)) ** (self.d / 2) * bell[:, None, None] * sills(self)


def sills(model):
    matrix = np.eye(model.p)
    for (i, j), rho in zip(pairs(model.p), model.rho, strict=True):
        matrix[i, j] = matrix[j, i] = rho
    return matrix * np.outer(model.sigma, model.sigma)


MODEL = SquaredExponential(sigma=[1, 3], length=2, rho=[0.6])
REGION = cofield.Rectangle(0, 0, 30, 30)


def test_ranges_follow_from_the_covariance():
    expected = 2 * math.sqrt(-2 * math.log(RANGE_CORRELATION))
    np.testing.assert_allclose(MODEL.ranges(), expected, rtol=1e-2)
    np.testing.assert_allclose(MODEL.rescaled(1000).ranges(), 1000 * expected, rtol=1e-2)


def test_samples_have_its_covariance():
    mesh = REGION.mesh(nodes=2500, extension=8)
    field, node = cofield.Field(MODEL, mesh), mesh.nearest_node([15, 15])
    exact = MODEL.covariance(np.linalg.norm(mesh.nodes[mesh.inside] - mesh.nodes[node], axis=1))
    on_mesh = field.covariance(node)[:, :, mesh.inside]
    np.testing.assert_allclose(on_mesh.transpose(2, 0, 1), exact, atol=1e-6)

    draws = np.array([field.sample(seed)[:, mesh.inside] for seed in range(200)])
    for lag in (0, 3):  # in nodes along the first axis
        grids = draws.reshape(200, 2, -1, math.isqrt(mesh.inside.sum()))
        first, second = grids[..., : grids.shape[-1] - lag], grids[..., lag:]
        products = np.einsum("siyx,sjyx->sij", first, second) / first[0, 0].size
        error = products.mean(axis=0) - MODEL.covariance(lag * mesh.spacing)
        assert (np.abs(error) < 4 * products.std(axis=0) / math.sqrt(200)).all()


def test_each_entry_gets_a_slider_that_holds_its_value():
    scalars = list(scalar_parameters(MODEL, REGION.size, MODEL.form))
    assert [scalar.name for scalar in scalars] == ["sigma.1", "sigma.2", "length", "rho.1"]
    for scalar in scalars:
        slider = slider_for(MODEL, scalar)
        assert slider.span.low < parameter_value(MODEL, scalar) < slider.span.high
        assert slider.help == scalar.parameter.help
    assert (slider.group, slider.span) == ("Dependence", sliders.Span(-1, 1))


def test_it_has_a_formula():
    assert formulas(MODEL) == (cofield.Model.formula,)


def test_fields_can_be_added_and_dropped():
    assert MODEL.with_fields(1) == SquaredExponential(sigma=[1], length=2)
    assert MODEL.with_fields(3) == SquaredExponential(sigma=[1, 3, 3], length=2, rho=[0.6, 0, 0])


def test_it_resembles_other_families_and_they_resemble_it():
    matern = cofield.MaternSPDE(sigma=[2, 5], kappa=[0.1, 0.1], rho=[-1])
    for original, family in ((matern, SquaredExponential), (MODEL, cofield.MaternSPDE)):
        model = family.resembling(original)
        assert type(model) is family
        np.testing.assert_allclose(model.covariance(0), original.covariance(0), rtol=0.05)
        np.testing.assert_allclose(model.ranges(), original.ranges(), rtol=0.05)


def test_a_fit_recovers_it():
    mesh = REGION.mesh(nodes=100)
    data = cofield.simulate_data(MODEL, mesh, [0.2, 0.5], sites=70, replicates=6, exact=True)
    fit = cofield.fit(data, SquaredExponential(sigma=[2, 2], length=5))
    assert fit.converged
    assert fit.log_likelihood >= cofield.condition(data, MODEL, [0.2, 0.5]).log_likelihood
    for name, truth in {"sigma.1": 1, "sigma.2": 3, "length": 2, "rho.1": 0.6}.items():
        low, high = fit.estimates[name].interval
        assert abs((low + high) / 2 - truth) < high - low < truth / 2, name


@pytest.mark.parametrize("lacking", ["family", "title", "parameters", "_spectrum", "_covariance"])
def test_a_family_that_lacks_a_member_is_told_which(lacking):
    keys = {"family", "title", "parameters", "_spectrum", "_covariance", "__annotations__"}
    members = {key: getattr(SquaredExponential, key) for key in keys - {lacking}}
    family = dataclass(frozen=True, kw_only=True)(type("Partial", (cofield.Model,), members))
    with pytest.raises(TypeError, match=f"Partial.*{lacking}"):
        family(sigma=[1], length=1, rho=[])


def test_a_parameter_without_a_field_is_named():
    class Extended(SquaredExponential):
        parameters = (*MODEL.parameters, Parameter("power", "a", "number", "Exponent", 0, 2))

    with pytest.raises(TypeError, match="Extended must define a dataclass field `power`"):
        Extended(sigma=[1], length=1)


@pytest.mark.parametrize("family", [SquaredExponential, cofield.System, cofield.MaternSPDE])
def test_the_sliders_do_not_affect_a_fits_bounds_or_prior(family, monkeypatch):
    model, nuggets = family.resembling(MODEL), np.array([0.2, 0.5])
    study = cofield.Study(cofield.simulate_data(MODEL, REGION.mesh(nodes=100), nuggets, sites=20))

    def spans_bounds_and_prior():
        free = FreeParameters(study, model, nuggets)
        spans = [slider_for(model, each.scalar).span for each in free.free]
        return spans, free.bounds.tolist(), log_prior("hu", study, free)(model, nuggets)

    spans, *before = spans_bounds_and_prior()
    narrow = sliders._Style("Fields", "", sliders.Span(0.123, 0.456))
    keys = ["nugget", *(parameter.key for parameter in model.parameters)]
    monkeypatch.setattr(sliders, "_STYLES", {cofield.Model: dict.fromkeys(keys, narrow)})
    monkeypatch.setattr(sliders, "_LOG_ENDS", dict.fromkeys((-1, 0, 1), (0.9, 1.1)))
    new_spans, *after = spans_bounds_and_prior()
    assert all(new != old for new, old in zip(new_spans, spans, strict=True))
    assert after == before
