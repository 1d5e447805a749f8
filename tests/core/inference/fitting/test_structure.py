"""Fits that add scales, anisotropy or smoothness to their start."""

import functools
import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import k1

import cofield
from cofield import (
    CofieldError,
    Conditional,
    KernelConvolution,
    MaternSPDE,
    MultivariateMatern,
    Sum,
    System,
)
from cofield.cli.command import main
from cofield.inference.fitting.structure import coregionalisation, one_smoothness
from cofield.inference.orders import in_order
from cofield.models import anisotropy_of

FAMILIES = MaternSPDE, System, MultivariateMatern, Conditional, KernelConvolution


def exponential(sigma, kappa, rho=()):
    p = len(sigma)
    return MultivariateMatern(sigma=sigma, kappa=[kappa] * p, nu=[0.5] * p, rho=rho)


def simulated(model, sites, replicates=1, nugget=0.2):
    mesh = cofield.Rectangle(0, 0, 100, 100).mesh(50)
    options = {"sites": sites, "replicates": replicates, "exact": True}
    return cofield.Study(cofield.simulate_data(model, mesh, [nugget] * model.p, **options))


@functools.cache
def nested():
    return simulated(
        Sum(parts=[exponential([1, 1], 0.3, [-1]), exponential([1, 2], 0.02, [0.7])]), 70, 4
    )


@functools.cache
def tilted():
    model = MaternSPDE(sigma=[1], kappa=[0.12], anisotropy=3, anisotropy_angle=2.4)
    return simulated(model, 90, 3)


def test_a_linear_model_of_coregionalisation_reaches_the_maximum_of_a_plain_likelihood():
    study = nested()
    found = cofield.fit(study, coregionalisation(study), scales=2, fixed=["nu"])
    data, rows = study.data, study.data.spans[0]
    distances, field = cdist(data.sites[rows], data.sites[rows]), data.field[rows]
    values, design = study.values.reshape(4, -1).T, np.eye(2)[field]

    def loss(x):
        matrix = np.diag(x[8:][field] ** 2)
        for a, b, c, log_kappa in x[:8].reshape(2, 4):
            sill = np.array([[a * a, a * b], [a * b, b * b + c * c]])
            matrix = matrix + sill[np.ix_(field, field)] * np.exp(-np.exp(log_kappa) * distances)
        root = np.linalg.cholesky(matrix)
        misfit = np.linalg.lstsq(*(np.linalg.solve(root, a) for a in (design, values)))[1].sum()
        return misfit / 2 + 4 * np.log(np.diag(root)).sum() + values.size / 2 * np.log(2 * np.pi)

    best = minimize(loss, [1, -1, 0.1, -1.2, 1, 1.4, 1.4, -3.9, 0.2, 0.2], tol=1e-2)
    assert found.converged and found.log_likelihood == pytest.approx(-best.fun, abs=0.02)
    short, long = found.model.parts
    assert short.kappa[0] > 3 * long.kappa[0] and short.rho[0] < -0.8 and long.rho[0] > 0.4
    assert {part.nu for part in found.model.parts} == {(0.5, 0.5)}
    assert "Scale 2:\n  field_1: sd" in str(found)


def test_errors_through_the_factor_of_a_sill_are_those_of_sigma_and_rho():
    study = simulated(exponential([1, 2], 0.1, [0.5]), 60, 3)
    start = coregionalisation(study)
    by_factor = cofield.fit(study, start, fixed=["nu"])
    direct = cofield.fit(study, start.replace(nu=[0.5, 0.5 + 1e-9]), fixed=["nu"])
    for name in ("sigma.1", "sigma.2", "rho.1"):
        assert by_factor.estimates[name].interval == pytest.approx(
            direct.estimates[name].interval, rel=0.02
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_a_needless_scale_loses_nothing(family):
    study = simulated(MaternSPDE(sigma=[1], kappa=[0.1]), 60)
    start = family.resembling(cofield.starting_point(study)[0])
    one, two = (cofield.fit(study, start, scales=n) for n in (1, 2))
    assert two.log_likelihood > one.log_likelihood - 1e-3
    assert [type(part) for part in two.model.parts] == [family] * 2
    assert two.model.parts[0].ranges() <= two.model.parts[1].ranges()


def test_a_scale_that_the_data_lack_vanishes():
    """With a mean for each replicate, a scale far longer than the region only costs likelihood."""
    study = simulated(exponential([1, 2], 0.3, [0.5]), 60, 2)
    start = Sum(parts=[exponential([1, 1], 0.3), exponential([1, 1], 1e-5)])
    found = cofield.fit(study, start, fixed=["nu", "scale2.kappa"])
    alone = cofield.fit(study, start.parts[0], fixed=["nu"])
    assert found.converged and found.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-3)
    assert {found.estimates[f"scale2.sigma.{i}"].status for i in (1, 2)} == {"at a bound"}


def test_three_scales_share_one_smoothness():
    study = simulated(exponential([1, 2], 0.1, [0.5]), 30)
    found = cofield.fit(study, coregionalisation(study), scales=3, tied=one_smoothness(2, 3))
    assert len({nu for part in found.model.parts for nu in part.nu} - {0.5}) == 1
    assert found.parameter_count == 3 * (3 + 1) + 1 + 2 + 2


def test_scales_are_reported_from_short_to_long_with_their_estimates():
    start = Sum(parts=[exponential([1, 2], 0.02), exponential([1, 1], 0.3)])
    found = cofield.fit(nested(), start, fixed=["nu", "scale1.kappa"], independent=True)
    assert (found.model.parts[1].kappa[0], found.model.parts[1].rho) == (0.02, (0,))
    assert found.estimates["scale2.kappa.1"].status == "fixed"
    assert found.estimates["scale2.kappa.1"].label == "κ⁽²⁾"
    assert found.estimates["scale1.kappa.1"].value == found.model.parts[0].kappa[0]
    assert next(iter(found.estimates)) == "scale1.kappa.1"


def test_a_sum_and_its_names_follow_the_order_of_the_variables():
    start = Sum(parts=[exponential([1, 2], 0.3), exponential([3, 4], 0.02)])
    options = {"fixed": ["scale2.sigma.1", "alpha"], "free": ["anisotropy"]}
    model, moved = in_order(nested(), start, options, [1, 0])
    assert [part.sigma for part in model.parts] == [(2, 1), (4, 3)]
    assert (moved["fixed"], moved["free"]) == (["scale2.sigma.2", "alpha"], ["anisotropy"])


def test_anisotropy_can_be_freed():
    sites = np.random.default_rng(1).uniform(0, 100, (80, 2))
    r = 0.1 * cdist(sites, sites) + 1e-12
    root = np.linalg.cholesky(r * k1(r) + 0.01 * np.eye(80))
    data = cofield.Observations(sites, {"a": root @ np.random.default_rng(0).standard_normal(80)})
    found = cofield.fit(data, free=["anisotropy"])
    assert found.converged and found.log_likelihood >= cofield.fit(data).log_likelihood


@pytest.mark.parametrize("family", [*FAMILIES, Sum])
def test_every_family_finds_the_long_axis(family):
    start = family.resembling(cofield.starting_point(tilted())[0])
    found = cofield.fit(tilted(), start, free=["anisotropy"])
    ratio, angle = anisotropy_of(found.model)
    assert 2 < ratio < 4.5 and angle == pytest.approx(2.4, abs=0.15)
    degrees = round(math.degrees(angle))
    assert f"at {degrees}° anticlockwise from east (compass bearing {270 - degrees}°)" in str(found)


def test_anisotropy_is_reported_in_one_form():
    start = cofield.starting_point(tilted())[0]
    plain, other = (
        cofield.fit(tilted(), start.replace(anisotropy=ratio, anisotropy_angle=angle))
        for ratio, angle in ((3, 2.4), (1 / 3, 2.4 - 2.5 * math.pi))
    )
    assert anisotropy_of(other.model) == pytest.approx(anisotropy_of(plain.model), rel=1e-3)
    for name in ("anisotropy", "anisotropy_angle"):
        ours, theirs = other.estimates[name], plain.estimates[name]
        assert ours.value == getattr(other.model, name)
        assert ours.interval == pytest.approx(theirs.interval, rel=1e-2)
        assert ours.standard_error == pytest.approx(theirs.standard_error, rel=1e-2)


def test_the_searches_report_as_one_fit():
    reports = []
    found = cofield.fit(tilted(), free=["anisotropy"], progress=reports.append)
    steps, values = np.transpose(
        [(r.step, r.objective) for r in reports if r.objective is not None]
    )
    assert (np.diff(steps) == 1).all() and (np.diff(values) >= 0).all()
    assert values[-1] == pytest.approx(found.log_likelihood, abs=0.01)


def test_a_fixed_direction_stays_on_its_axes():
    found = cofield.fit(tilted(), free=["anisotropy"], fixed=["anisotropy_angle"])
    assert found.model.anisotropy_angle in (0, math.pi / 2)
    assert found.estimates["anisotropy_angle"].status == "fixed"


def test_scales_share_an_anisotropy_unless_freed_apart():
    options = {"start": coregionalisation(tilted()), "scales": 2, "fixed": ["nu"]}
    shared = cofield.fit(tilted(), free=["anisotropy"], **options)
    apart = cofield.fit(tilted(), free=["scale2.anisotropy"], **options)
    assert apart.parameter_count == shared.parameter_count + 2
    assert apart.log_likelihood > shared.log_likelihood - 0.01
    assert all(part.anisotropy >= 1 for part in apart.model.parts)


@pytest.mark.parametrize(
    ("family", "name"),
    [
        (MaternSPDE, "alpha"),
        (System, "noise_alpha"),
        (MultivariateMatern, "nu"),
        (Conditional, "nu"),
    ],
)
def test_alpha_frees_the_smoothness_of_each_family(family, name):
    study = simulated(MaternSPDE(sigma=[1], kappa=[0.2], alpha=[3.5]), 100, 2, nugget=0.05)
    start = family.resembling(cofield.starting_point(study)[0])
    found = cofield.fit(study, start, free=["alpha"])
    low, high = found.estimates[f"{name}.1"].interval
    assert low < {"alpha": 3.5, "noise_alpha": 1.5, "nu": 2.5}[name] < high < low + 3


def test_one_smoothness_of_a_system_is_freed_and_the_other_noise_stays_white():
    study = simulated(
        MaternSPDE(sigma=[1, 1], kappa=[0.2, 0.2], alpha=[2, 3.5]), 70, 4, nugget=0.05
    )
    found = cofield.fit(study, System.resembling(cofield.starting_point(study)[0]), free="alpha.2")
    assert found.model.noise_alpha[0] == 0 < found.model.noise_alpha[1]
    assert found.estimates["noise_kappa.2"].status == "= kappa.2.2"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": 4}, "scales must be a whole number from 1 to 3"),
        ({"scales": 2, "noise": "G4"}, "stationary Gaussian"),
        ({"scales": 2, "fixed": ["scale3.kappa"]}, "no parameter 'scale3.kappa'"),
        ({"start": KernelConvolution(weight=[[1]], width=[[9]]), "free": "alpha"}, "no smoothness"),
        ({"start": MaternSPDE(sigma=[1], kappa=[1], kappa_trend=[1]), "free": "alpha"}, "α = 2"),
    ],
)
def test_what_cannot_be_added_is_refused(options, message):
    with pytest.raises(CofieldError, match=message):
        cofield.fit(tilted(), **options)


def test_a_sum_is_refused_on_the_mesh():
    with pytest.raises(CofieldError, match="Use one scale, or the method auto"):
        cofield.fit(tilted().replace(method="mesh"), scales=2)


def test_a_free_smoothness_of_large_data_takes_vecchias_approximation():
    model = MaternSPDE(sigma=[1], kappa=[0.2], alpha=[1.5])
    found = cofield.fit(simulated(model, 1600).replace(nodes=2000), free=["alpha"])
    low, high = found.estimates["alpha.1"].interval
    assert found.setup["method"] == "vecchia" and low < 1.5 < high < 2


def test_anisotropy_of_longitudes_and_latitudes_is_in_the_projected_plane():
    data = tilted().data
    rows = data.spans[0]
    sites, values = data.sites[rows] - 50, {"a": tilted().values[rows]}
    flat = cofield.fit(cofield.Observations(sites, values), free=["anisotropy"])
    lonlat = sites / 111.2 / [0.5, 1] + [10, 60]
    found = cofield.fit(cofield.Observations(lonlat, values, lonlat=True), free=["anisotropy"])
    assert anisotropy_of(found.model) == pytest.approx(anisotropy_of(flat.model), rel=0.03)
    with pytest.raises(CofieldError, match="span too much of the globe"):
        cofield.fit(cofield.Observations(sites * [3, 1], values, lonlat=True), free=["anisotropy"])
    with pytest.raises(CofieldError, match="needs two coordinates"):
        cofield.fit(cofield.Observations(sites[:, :1], values), free=["anisotropy"])


def test_the_commands_fit_describe_and_predict_a_sum(tmp_path, capsys):
    data = tilted().data
    table, out, rows = tmp_path / "data.csv", tmp_path / "fit.json", data.spans[0]
    np.savetxt(
        table,
        np.c_[data.sites[rows], tilted().values[rows]],
        delimiter=",",
        header="x,y,a",
        comments="",
    )
    assert not main(["fit", str(table), "--out", str(out), "--scales", "2", "--free", "anisotropy"])
    assert "compass bearing" in capsys.readouterr().out
    assert not main(["describe", str(out)])
    assert "Scale 2" in capsys.readouterr().out
    found = cofield.load_fit(out)
    posterior = cofield.condition(cofield.load_data(table), found)
    assert posterior.log_likelihood == pytest.approx(found.log_likelihood)
