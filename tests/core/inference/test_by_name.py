"""Fits, frames and orders go by name; gaps, rounding errors and pickles change nothing."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely

import cofield
from cofield import CofieldError, Observations, Study
from cofield.inference.orders import in_order
from cofield.models import FAMILIES, parts_of, reordered

RANDOM = np.random.default_rng(1)
TABLE = pd.DataFrame(RANDOM.uniform(0, 100, (40, 3)), columns=["x", "y", "height"])
TABLE["a"] = np.sin(TABLE.x / 12) + RANDOM.normal(0, 0.2, 40)
TABLE["b"] = np.exp(TABLE.a + np.cos(TABLE.y / 9) + RANDOM.normal(0, 0.2, 40))
SITES = TABLE[["x", "y"]].to_numpy()
START = cofield.MaternSPDE(sigma=[1, 3], kappa=[0.05, 0.2], rho=[0.5])
SINGLE = cofield.MaternSPDE(sigma=[1], kappa=[0.1])


def observed(*names, covariates=("height",)):
    return Observations(SITES, TABLE[list(names)], covariates=TABLE[list(covariates)])


@pytest.fixture(scope="module")
def fit():
    return cofield.fit(Study(observed("a", "b"), transforms=[None, "log"]))


@pytest.mark.parametrize(
    "data",
    [
        observed("b", "a"),
        observed("b", "x", "a", covariates=("y", "height")),
        Study(observed("a", "b")),
        Study(observed("b", "a"), transforms=["log", None]),
        Study(observed("b", "a"), transforms=["boxcox", "none"]),
        Observations(SITES, TABLE[["a", "b"]].to_numpy(), covariates=TABLE[["height"]]),
    ],
)
def test_a_fit_finds_its_variables_covariates_and_transforms(fit, data):
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (observed("a", "x"), "variable 'b'"),
        (observed("a", "b", covariates=()), "covariate 'height'"),
        (Study(observed("a", "b"), transforms=[None, "sqrt"]), "'b' was fitted with log"),
        (Observations(SITES / 2, TABLE[["a", "b"]], lonlat=True), "longitude and latitude"),
        (
            Observations(SITES, TABLE[["a", "b"]], covariates={"height": ["low", "high"] * 20}),
            "a factor",
        ),
    ],
)
def test_a_fit_refuses_other_data(fit, data, message):
    with pytest.raises(CofieldError, match=message):
        cofield.condition(data, fit)


def test_a_fit_as_a_start_keeps_its_estimates_with_their_variables(fit):
    study = Study(observed("b", "a"), transforms=["log", None])
    again = cofield.fit(study, fit, fixed=["kappa"], nugget_rule="fixed")
    assert (again.model.kappa, again.nuggets) == (fit.model.kappa[::-1], fit.nuggets[::-1])


FRAMES = {
    "swapped": lambda t: t[["y", "height", "x"]],
    "whole": lambda t: t,
    "capitals": lambda t: t.rename(columns=str.upper),
    "synonyms": lambda t: t[["y", "x", "height"]].set_axis(["north", "east", "height"], axis=1),
    "mapping": lambda t: {name: list(t[name]) for name in ("height", "y", "x")},
    "structured": lambda t: t[["y", "x", "height"]].to_records(index=False),
    "indexed": lambda t: t.set_index(["y", "x"]),
    "geometry": lambda t: pytest.importorskip("geopandas").GeoDataFrame(
        t[["height"]], geometry=shapely.points(t.x, t.y), crs=32632
    ),
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_frames_of_sites_are_read_by_name(fit, make):
    assert (Observations(make(TABLE), TABLE.a).sites == observed("a").sites).all()
    posterior = cofield.condition(observed("a", "b"), fit)
    frame, given = make(TABLE[:3]), {"height": TABLE.height[:3]}
    expected = posterior.predict(SITES[:3], covariates=given).mean
    assert posterior.predict(frame).mean == pytest.approx(expected)
    draw = posterior.sample(SITES[:3], 1, covariates=given)
    assert posterior.sample(frame, 1) == pytest.approx(draw)
    assert posterior.variance_weights(frame).shape == (1, 2, 3)


def test_frames_without_telling_names_go_by_position_or_are_refused():
    posterior = cofield.condition(observed("a", covariates=()), SINGLE, [0.2])
    expected = posterior.predict(SITES[:1]).mean
    for frame in (
        pd.DataFrame(SITES[:1]),
        TABLE.iloc[0][["y", "x"]],
        {"y": SITES[0, 1], "u": SITES[0, 0]},
    ):
        assert posterior.predict(frame).mean == pytest.approx(expected)
    with pytest.raises(CofieldError, match="need the columns 'x' and 'y'"):
        posterior.predict(TABLE[["x", "a", "b"]])
    degrees = Observations({"lat": [60, 61], "lon": [10, 11]}, [1, 2], lonlat=True)
    assert degrees.sites.tolist() == [[10, 60], [11, 61]]


@pytest.mark.parametrize(
    "where", ["sites", "values", "column", "covariates", "labels", "replicates"]
)
def test_masked_entries_are_gaps(where):
    def given(name, array):
        array = np.ma.array(array, copy=True)
        if name == where:
            array[:8] = np.ma.masked
        return array

    data = Observations(
        given("sites", SITES),
        {"a": given("column", TABLE.a)} if where == "column" else given("values", TABLE[["a"]]),
        covariates={"h": given("covariates", TABLE.height), "f": given("labels", ["u", "v"] * 20)},
        replicates=given("replicates", [1, 2] * 20),
    )
    assert sorted(data.rows) == list(range(9, 41))


def test_masked_targets_are_refused():
    posterior = cofield.condition(observed("a", covariates=()), SINGLE, [0.2])
    with pytest.raises(CofieldError, match="masked"):
        posterior.predict(np.ma.masked_less(SITES, 10))


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 0), (10, 5.2e6)])
def test_sites_a_rounding_error_apart_are_one_site(unit, origin):
    sites = origin + unit * SITES
    near, apart = sites[:5] * (1 + 1e-14), sites[5:6] + 1e-3 * unit
    points, values = np.r_[sites, near, apart], np.arange(46.0)
    data = Observations(points, values)
    assert data == Observations(np.r_[sites, sites[:5], apart], values)
    assert data == Observations(points[::-1], values[::-1])
    assert len(data.places[0]) == 41
    with pytest.raises(CofieldError, match="singular"):
        cofield.condition(data, SINGLE.rescaled(unit), [0])


def test_both_orders_hold_the_same_kappa_and_nugget():
    fits = cofield.compare(
        observed("a", "b"), {"m": START}, both_orders=True, leave_out=None,
        fixed=["kappa", "nugget.2"], nuggets=[0.2, 0.7],
    )  # fmt: skip
    first, second = fits["m (a → b)"], fits["m (b → a)"]
    assert (first.model.kappa, second.model.kappa) == ((0.05, 0.2), (0.2, 0.05))
    assert first.nuggets[1] == second.nuggets[0] == 0.7
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=1e-2)


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize("order", [(1, 0), (2, 0, 1), (2, 1, 0)])
def test_what_is_fixed_stays_with_its_variable_in_every_family(family, order):
    p = len(order)
    study = Study(observed(*("a", "b", "x")[:p]))
    rough = cofield.MaternSPDE(
        sigma=[1, 3, 9][:p], kappa=[0.1] * p, rho=[0.5, 0.2, 0.3][: 2 * p - 3]
    )
    start = family.resembling(rough)
    name, moved = {
        "system": ("b.1.1", "b.{0}.{0}"),
        "kernel_convolution": ("weight.1.1", "weight.{0}.{0}"),
    }.get(family.family, ("sigma.1", "sigma.{0}"))
    model, options = in_order(
        study, start, {"fixed": [name], "tied": {"nugget.2": "nugget.1"}}, order
    )
    first, second = order.index(0) + 1, order.index(1) + 1
    parts = list(zip(parts_of(start), parts_of(model), strict=True))
    prefixes = [f"scale{n + 1}." for n in range(len(parts))] if len(parts) > 1 else [""]
    assert options["fixed"] == [prefix + moved.format(first) for prefix in prefixes]
    assert options["tied"] == {f"nugget.{second}": f"nugget.{first}"}
    for pair in parts:
        before, after = (np.array(getattr(m, name.split(".")[0])) for m in pair)
        assert after[(first - 1,) * after.ndim] == before.flat[0]
    assert model.form == start.form
    assert model.sd() == pytest.approx(start.sd()[list(order)], rel=0.25)


def test_a_fixed_coupling_and_the_priors_follow_their_variables():
    study = Study(observed("a", "b", "x"))
    start = cofield.System(b=[[1, 0, 0], [0.4, 2, 0], [0, 0.3, 3]], kappa=np.full((3, 3), 0.1))
    given = {"fixed": ["b.3.1", "b.2.1"], "free": ["rho.1"], "prior": cofield.PCPrior(sd=(1, 2, 3))}
    model, options = in_order(study, start, given, (1, 0, 2))
    assert (options["fixed"], options["free"]) == (["b.3.2", "b.2.1"], ["rho.1"])
    assert model.b == ((2, 0, 0), (0.4, 1, 0), (0.3, 0, 3))
    assert options["prior"].sd == (2, 1, 3)
    model, options = in_order(study, start, {"prior": lambda m, tau: m.b[0][0] + tau[0]}, (2, 0, 1))
    assert options["prior"](model, np.array([30, 10, 20])) == 11


def test_reordering_a_symmetric_family_keeps_its_law():
    model = cofield.MultivariateMatern(
        sigma=[1, 2, 3],
        kappa=[1] * 3,
        nu=[0.5, 1, 2],
        rho=[0.1, 0.2, 0.3],
        shift=[[0, 0], [1, 0], [2, 1]],
    )
    order = [2, 0, 1]
    expected = model.covariance([0.7])[0][np.ix_(order, order)]
    assert reordered(model, order).covariance([0.7])[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "noise"), [("dense", "gaussian"), ("mesh", "gaussian"), ("mesh", "G4")]
)
def test_posteriors_pickle(solver, method, noise):
    study = Study(observed("a"), method=method, nodes=300)
    posterior = cofield.condition(
        study, SINGLE.with_noise(noise), [0.2], draws=16, progress=lambda _: None
    )
    fresh, expected = pickle.dumps(posterior), posterior.predict(TABLE[:3]).mean
    for stored in (fresh, pickle.dumps(posterior)):
        assert pickle.loads(stored).predict(TABLE[:3]).mean == pytest.approx(expected)
