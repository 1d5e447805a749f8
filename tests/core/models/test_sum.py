"""Sums of scales, and the anisotropy that all stationary families share."""

import json
import math

import numpy as np
import pytest

import cofield
from cofield import (
    CofieldError,
    Conditional,
    Field,
    KernelConvolution,
    MaternSPDE,
    MultivariateMatern,
    Sum,
    System,
)
from cofield.io.export.handoff.gstools import gstools_code
from cofield.models import (
    SitePairs,
    Sites,
    formulas,
    nearest_valid,
    parameter_value,
    parts_of,
    scalar_parameters,
    with_scales,
    with_values,
)

SHORT = MultivariateMatern(sigma=[1, 2], kappa=[2, 2], nu=[1.5, 1.5], rho=[-0.6])
LONG = MaternSPDE(sigma=[2, 1], kappa=[0.5, 0.4], rho=[1])
LINK = {"parent": 1, "child": 2, "kind": "bisquare", "A": 0.4, "r": 1.2, "shift": [0.8, -0.3]}
PARTS = {
    "matern": SHORT.replace(shift=[[0, 0], [0.5, 0.2]]),
    "spde": LONG,
    "system": System(b=[[1, 0], [-1, 1]], kappa=[[1, 0], [1, 1]]),
    "conditional": Conditional(sigma=[1, 1], kappa=[1, 2], nu=[1.5, 2], links=[LINK]),
    "convolution": KernelConvolution(
        weight=[[1, 0], [1, 1]],
        width=[[1, 1], [0.6, 0.8]],
        shift=[[[0, 0]] * 2, [[1, 0.5], [0, 0]]],
    ),
}
TILT = {"anisotropy": 2.5, "anisotropy_angle": 0.6}
MODELS = {
    **{f"tilted {name}": part.replace(**TILT) for name, part in PARTS.items()},
    **{f"sum with {name}": Sum(parts=[SHORT, part]) for name, part in PARTS.items()},
    **{f"tilted sum with {name}": Sum(parts=[SHORT, part], **TILT) for name, part in PARTS.items()},
    "parts tilted apart": Sum(parts=[SHORT.replace(**TILT), LONG.replace(anisotropy=0.5), SHORT]),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@every_model
def test_the_covariance_is_the_transform_of_the_spectrum(model):
    step, lag = 0.2, 0.9 * np.array([math.cos(2), math.sin(2)])
    axis = np.arange(-22, 22, step) + step / 2
    omega = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    summed = np.tensordot(np.exp(1j * omega @ lag), model._spectrum(omega), 1).real * step**2
    assert summed == pytest.approx(model.covariance(0.9, 2), abs=4e-3)


@every_model
def test_sites_components_and_lags_give_one_covariance(model):
    points = np.random.default_rng(1).uniform(0, 3, (6, 2))
    sites, lags = Sites(points), (points - points[:, None]).reshape(-1, 2)
    expected = model._covariance(lags)[:, 0, 1].reshape(6, 6)
    assert model.covariance_at(0, 1, SitePairs(sites, sites)) == pytest.approx(expected, abs=1e-5)
    total = 0
    for component in model.radial_components():
        first, second = (component.positions(sites, np.full(6, i)) for i in (0, 1))
        total += component.curve(0, 1, np.linalg.norm(first[:, None] - second, axis=2).ravel())
    assert total == pytest.approx(expected.ravel(), abs=1e-5)


@every_model
def test_files_units_and_shapes(model):
    assert cofield.model_from_dict(json.loads(json.dumps(cofield.model_to_dict(model)))) == model
    changed = model.rescaled(10).scaled(np.array([2.0, 3.0]))
    expected = model.covariance(0.7, 1) * np.outer([2, 3], [2, 3])
    assert changed.covariance(7, 1) == pytest.approx(expected, rel=1e-5)
    assert changed.ranges() == pytest.approx(10 * model.ranges(), rel=1e-3)
    assert model.with_fields(1).sd() == pytest.approx(model.sd()[:1])
    assert (model.with_dimension(1).d, model.with_dimension(1).elongation) == (1, 1)
    assert all(text.count("{") == text.count("}") for text in formulas(model))


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_anisotropy_stretches_the_ranges_about_their_geometric_mean(part):
    tilted, h = part.replace(**TILT), 0.8
    own = part.covariance(h)[0, 0]
    assert tilted.covariance(h * 2.5**0.5, 0.6)[0, 0] == pytest.approx(own)
    assert tilted.covariance(h / 2.5**0.5, 0.6 + math.pi / 2)[0, 0] == pytest.approx(own)
    assert tilted.ranges() == pytest.approx(part.ranges(), rel=1e-3)


def test_a_sum_adds_its_parts():
    model = Sum(parts=[SHORT, LONG])
    assert model.covariance([0, 1]) == pytest.approx(
        SHORT.covariance([0, 1]) + LONG.covariance([0, 1])
    )
    assert model.spectrum([0, 1]) == pytest.approx(SHORT.spectrum([0, 1]) + LONG.spectrum([0, 1]))
    at_ranges = np.einsum("iii->i", model.correlation(model.ranges()))
    assert at_ranges == pytest.approx(0.1397, abs=1e-3)
    like = Sum.resembling(LONG)
    assert like.sd() == pytest.approx(LONG.sd(), rel=0.01)
    assert like.correlation() == pytest.approx(LONG.correlation(), abs=0.01)


def test_components_merge_by_structure_and_not_by_value():
    assert len(Sum(parts=[SHORT, LONG, PARTS["system"]], **TILT).radial_components()) == 1
    assert len(Sum(parts=[SHORT.replace(**TILT), LONG.replace(**TILT)]).radial_components()) == 2
    unmoved = PARTS["conditional"].replace(links=[LINK | {"shift": [0, 0]}])
    assert len(Sum(parts=[SHORT, unmoved]).radial_components()) == 3


def test_parameters_are_the_parts_and_unchanged_parts_are_reused():
    model = Sum(parts=[SHORT, LONG], **TILT)
    scalars = {scalar.name: scalar for scalar in scalar_parameters(model, 10, "")}
    assert [name for name in scalars if not name.startswith("scale2")] == [
        *(f"scale1.{name}" for name in ("kappa.1", "sigma.1", "sigma.2", "nu.1", "rho.1")),
        *TILT,
    ]
    values = {k: parameter_value(model, k) for k in scalars.values()}
    values |= {scalars["scale1.nu.1"]: 0.5, scalars["anisotropy"]: 3}
    for change in (with_values, nearest_valid):
        changed = change(model, values)
        assert (changed.parts[0].nu, changed.anisotropy) == ((0.5, 0.5), 3)
        assert changed.parts[1] is LONG
        assert change(model, values).parts[0] is changed.parts[0]


def test_scales_are_added_and_removed_with_the_same_sds():
    three = with_scales(LONG.replace(**TILT), 3)
    assert three.anisotropy == 2.5
    assert np.all(np.diff([part.ranges()[0] for part in parts_of(three)]) > 0)
    assert three.covariance(0) == pytest.approx(LONG.covariance(0), rel=1e-5)
    one = with_scales(three, 1)
    assert (one.kappa, one.anisotropy) == (LONG.kappa, 2.5)
    assert one.sigma == pytest.approx(LONG.sigma, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parts": [SHORT]}, "two or three"),
        ({"parts": [SHORT] * 4}, "two or three"),
        ({"parts": [SHORT, 1]}, "Part 2 must be a model"),
        ({"parts": [SHORT, Sum(parts=[SHORT, LONG])]}, "other than a sum"),
        ({"parts": [SHORT, LONG.with_fields(1)]}, "Part 2 has 1 field"),
        ({"parts": [SHORT, LONG.with_noise("G4")]}, "part 2 has type G noise"),
        ({"parts": [LONG.replace(kappa_trend=[1, 1]), LONG]}, "part 1 is non-stationary"),
        ({"parts": [SHORT, LONG], "d": 1}, "its parts have 2"),
        ({"parts": [SHORT.replace(**TILT), LONG], **TILT}, "not to both"),
        (
            {
                "parts": [SHORT, PARTS["conditional"].replace(links=[LINK | {"units": "degrees"}])],
                **TILT,
            },
            "link in degrees",
        ),
    ],
)
def test_bad_sums_are_refused(arguments, message):
    with pytest.raises(CofieldError, match=message):
        Sum(**arguments)


def test_a_bad_part_in_a_file_is_named():
    entries = cofield.model_to_dict(Sum(parts=[SHORT, LONG]))
    with pytest.raises(CofieldError, match="In part 2: A part cannot have parts"):
        cofield.model_from_dict(entries | {"parts": [entries["parts"][0], entries]})
    entries["parts"][1]["kappa"] = [1]
    with pytest.raises(CofieldError, match="In part 2: kappa must list 2"):
        cofield.model_from_dict(entries)


def test_gstools_gets_the_same_covariance():
    gstools = pytest.importorskip("gstools")
    for model in (SHORT.replace(**TILT), Sum(parts=[SHORT, LONG], **TILT)):
        names = {}
        exec(gstools_code(model, [0.5, 0.1]), names)
        theirs = names["field_2"]
        assert isinstance(theirs, gstools.CovModel) and theirs.nugget == pytest.approx(0.01)
        lag = 0.7 * np.array([[math.cos(2)], [math.sin(2)]])
        assert theirs.cov_spatial(lag)[0] == pytest.approx(model.covariance(0.7, 2)[1, 1], rel=1e-5)


@pytest.mark.parametrize(
    "mesh",
    [cofield.Sphere(radius=3).mesh(160), cofield.Rectangle(0, 0, 8, 8).mesh(150, 0)],
    ids=["sphere", "hard edge"],
)
def test_the_parts_are_drawn_independently_on_any_mesh(mesh):
    # Equal parts would double the variance again if they shared their noise.
    field, own = Field(Sum(parts=[LONG, LONG]), mesh), Field(LONG, mesh)
    assert field.covariance(5) == pytest.approx(2 * own.covariance(5))
    assert field.exact_covariance([1]) == pytest.approx(2 * own.exact_covariance([1]))
    draws = np.array([field.sample(seed) for seed in range(100)])
    assert (draws**2 / field.variance()).mean() == pytest.approx(1, abs=0.2)
