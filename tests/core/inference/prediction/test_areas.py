"""Means over polygons, against dense algebra, gstat's block kriging and brute-force draws."""

import numpy as np
import pyproj
import pytest
import shapely
from scipy.special import inv_boxcox, k1, ndtr

import cofield
from cofield.inference.prediction import areas
from tests.rscript import run_r

RANDOM = np.random.default_rng(5)
SITES = RANDOM.uniform(0, 100, (60, 2))
LATENT = np.sin(SITES / 17).T + 0.3 * RANDOM.standard_normal((2, 60)) + 2
LATENT[1, ::3] = np.nan
KAPPA, SIGMA, NUGGETS = 0.08, np.array([0.8, 0.6]), np.array([0.2, 0.3])
MODEL = cofield.MaternSPDE(sigma=SIGMA, kappa=[KAPPA] * 2, rho=[0.7])
SHAPES = [
    shapely.box(20, 30, 50, 45),
    shapely.box(10, 10, 90, 90) - shapely.box(30, 25, 70, 80),
    shapely.MultiPolygon([shapely.box(5, 5, 15, 20), shapely.box(70, 60, 95, 70)]),
    shapely.Polygon([(25, 35), (85, 35), (25, 75)]),
]


def posterior(transform=None, model=MODEL, covariate=False, draws=128, **options):
    power = {None: None, "log": 0, "sqrt": 0.5}[transform]
    values = LATENT if transform is None else inv_boxcox(LATENT, power)
    covariates = {"x": SITES[:, 0]} if covariate else None
    data = cofield.Observations(SITES, {"a": values[0], "b": values[1]}, covariates=covariates)
    study = cofield.Study(data, transforms=[transform] * 2, **options)
    return cofield.condition(study, model, NUGGETS, draws=draws)


def cell_centres(shape, count):
    """The centres of equal cells, which tile the boxes of SHAPES exactly."""
    step = 5 / np.ceil(5 / np.sqrt(shape.area / count))
    grid = np.stack(np.meshgrid(*[np.arange(step / 2, 100, step)] * 2), -1).reshape(-1, 2)
    return grid[shapely.contains_xy(shape, *grid.T)]


def textbook(points, field, covariate=False):
    """The mean and covariance of one field at the points, by universal cokriging."""
    which, site = np.nonzero(~np.isnan(LATENT))
    every, fields = np.vstack([SITES[site], points]), np.r_[which, np.full(len(points), field)]
    lags = KAPPA * np.hypot(*(every[:, None] - every).T).clip(1e-9)
    sills = np.outer(SIGMA, SIGMA) * MODEL.correlation()
    joint, n = sills[np.ix_(fields, fields)] * lags * k1(lags), len(site)
    design = np.eye(2)[fields]
    design = np.hstack([design, design * every[:, :1]]) if covariate else design
    zeros = np.zeros((design.shape[1],) * 2)
    system = np.block(
        [[joint[:n, :n] + np.diag(NUGGETS[which] ** 2), design[:n]], [design[:n].T, zeros]]
    )
    right = np.vstack([joint[:n, n:], design[n:].T])
    weights = np.linalg.solve(system, right)
    return weights[:n].T @ LATENT[which, site], joint[n:, n:] - weights.T @ right


@pytest.fixture(scope="module")
def exact():
    return [textbook(cell_centres(shape, 500), 1, covariate=True) for shape in SHAPES]


METHODS = [
    ({"method": "dense"}, 0.02),
    ({"method": "vecchia"}, 0.04),
    ({"nodes": 3000, "method": "mesh"}, 0.06),
]


@pytest.mark.slow
@pytest.mark.parametrize(("options", "tolerance"), METHODS, ids=["dense", "vecchia", "mesh"])
def test_block_cokriging_and_lognormal_moments_agree_with_dense_algebra(exact, options, tolerance):
    found = cofield.predict_areas(posterior(covariate=True, **options), SHAPES, above=2)
    means, sds = np.array([(mean.mean(), np.sqrt(matrix.mean())) for mean, matrix in exact]).T
    assert (np.abs(found["b_mean"] - means) < 2 * tolerance * sds).all()
    np.testing.assert_allclose(found["b_sd"], sds, rtol=tolerance)
    np.testing.assert_allclose(found["b_q97_5"], found["b_mean"] + 1.959964 * found["b_sd"])
    np.testing.assert_allclose(found["b_above_2"], ndtr((found["b_mean"] - 2) / found["b_sd"]))
    np.testing.assert_allclose(found["b_total_sd"], found["b_sd"] * shapely.area(SHAPES))
    assert not found["b_monte_carlo_error"].any()

    found = cofield.predict_areas(posterior("log", covariate=True, **options), SHAPES)
    for n, (mean, matrix) in enumerate(exact):
        levels = np.exp(mean + np.diag(matrix) / 2) / len(mean)
        sd = np.sqrt(levels @ np.expm1(matrix) @ levels)
        assert found["b_mean"][n] == pytest.approx(levels.sum(), abs=3 * tolerance * sd)
        assert found["b_sd"][n] == pytest.approx(sd, rel=tolerance + 0.02)


@pytest.mark.parametrize(("transform", "power"), [("log", 0), ("sqrt", 0.5)])
@pytest.mark.parametrize("measured", [False, True])
def test_quantiles_under_a_transform_agree_with_brute_force(transform, power, measured):
    mean, matrix = textbook(cell_centres(SHAPES[0], 150), 1)
    random = np.random.default_rng(0)
    fields = random.multivariate_normal(mean, matrix, 8000, method="eigh")
    fields += measured * NUGGETS[1] * random.standard_normal(fields.shape)
    draws = np.nan_to_num(inv_boxcox(fields, power)).mean(axis=1)
    threshold = round(np.quantile(draws, 0.8), 2)
    found = cofield.predict_areas(
        posterior(transform), SHAPES[0], above=threshold, measured=measured
    )
    assert found["b_mean"] == pytest.approx(draws.mean(), abs=0.05 * draws.std())
    ends = np.ravel([found["b_q02_5"], found["b_median"], found["b_q97_5"]])
    assert ends == pytest.approx(np.quantile(draws, [0.025, 0.5, 0.975]), abs=0.15 * draws.std())
    above = next(name for name in found.columns if name.startswith("b_above"))
    assert found[above] == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("method", ["dense", "vecchia", "mesh"])
def test_a_tiny_area_is_a_point(method):
    given = posterior("log", MODEL.replace(sigma=3 * SIGMA), method=method)
    found = cofield.predict_areas(given, shapely.Point(99, 50).buffer(1e-5))
    point = given.predict([[99, 50]])[0]
    expected = {"mean": point.mean, "sd": point.sd, "q97_5": point.quantile(0.975)}
    for name, value in expected.items():
        assert found[f"a_{name}"] == pytest.approx(value, rel=0.03)


def test_the_stated_monte_carlo_error_is_the_scatter_among_seeds():
    found = cofield.predict_areas(posterior("log"), [SHAPES[0]] * 40)
    stated = np.sqrt(np.mean(found["a_monte_carlo_error"] ** 2))
    assert 0.6 < found["a_q97_5"].std() / stated < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("transform", [None, "log"])
def test_type_g_noise_agrees_with_averaged_samples_and_with_points(transform):
    given = posterior(transform, MODEL.with_noise("G4"), nodes=100, draws=32)
    found = cofield.predict_areas(given, [SHAPES[0], shapely.Point(50, 50).buffer(1e-3)])
    draws = given.sample(cell_centres(SHAPES[0], 70), 1, count=500).mean(axis=2)
    point = given.predict([[50, 50]])
    for i, (name, own) in enumerate(zip("ab", draws.T, strict=True)):
        mean, sd, high = (found[f"{name}_{summary}"] for summary in ("mean", "sd", "q97_5"))
        assert mean[0] == pytest.approx(own.mean(), abs=0.15 * own.std())
        assert sd[0] == pytest.approx(own.std(), rel=0.15)
        assert mean[1] == pytest.approx(point.mean[i, 0], rel=1e-4)
        error = found[f"{name}_monte_carlo_error"][1]
        assert high[1] == pytest.approx(point.quantile(0.975)[i, 0], abs=min(4 * error, sd[1] / 2))


@pytest.mark.slow
def test_gstat_gives_the_same_block_cokriging(tmp_path):
    np.savetxt(tmp_path / "data.csv", np.c_[SITES, LATENT.T], delimiter=",")
    sills = np.outer(SIGMA, SIGMA) * MODEL.correlation()
    printed = run_r(
        f"""suppressMessages({{library(sp); library(gstat)}})
        d <- setNames(read.csv("data.csv", FALSE, na.strings = "nan"), c("x", "y", "a", "b"))
        matern <- function(sill, ...) vgm(sill, "Mat", {1 / KAPPA}, kappa = 1, ...)
        a <- matern({sills[0, 0]}, nugget = {NUGGETS[0] ** 2})
        b <- matern({sills[1, 1]}, nugget = {NUGGETS[1] ** 2})
        g <- gstat(NULL, "a", a ~ 1, ~x + y, d, model = a)
        g <- gstat(g, "b", b ~ 1, ~x + y, na.omit(d), model = b)
        g <- gstat(g, c("a", "b"), model = matern({sills[0, 1]}, nugget = 0))
        cells <- expand.grid(x = seq(-14.5, 14.5), y = seq(-7, 7))
        p <- predict(g, data.frame(x = 35, y = 37.5), block = cells, debug.level = 0)
        cat(p$a.pred, sqrt(p$a.var), p$b.pred, sqrt(p$b.var))""",
        tmp_path,
    )
    found = cofield.predict_areas(posterior(), SHAPES[0])
    ours = [found[name][0] for name in ("a_mean", "a_sd", "b_mean", "b_sd")]
    assert ours == pytest.approx(list(map(float, printed.split())), abs=0.003)


def test_thin_scattered_and_crossed_shapes_are_integrated_whole():
    # Where the data are a plane and the field is nil, the mean is the value at the centroid.
    data = cofield.Observations(SITES, {"a": SITES[:, 0]}, covariates={"x": SITES[:, 0]})
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[0.01], kappa=[KAPPA]), [0.01])
    islands = shapely.union_all(shapely.buffer(shapely.points(SITES), 0.001 * SITES[:, 0]))
    shapes = [
        shapely.LineString([(3, 5), (40, 90), (95, 91)]).buffer(1e-3),
        shapely.Point(50, 50).buffer(40).boundary.buffer(0.1),
        islands,
    ]
    bow = shapely.Polygon([(0, 0), (90, 60), (90, 0), (0, 60)])
    found = cofield.predict_areas(given, [*shapes, bow, None, shapely.Point(1, 1)])
    expected = [*shapely.get_x(shapely.centroid(shapes)), 45, np.nan, np.nan]
    np.testing.assert_allclose(found["a_mean"], expected, atol=0.01)
    assert found["area"][3] == pytest.approx(2700)
    assert {
        "Areas that crossed themselves were repaired: row 4. Check their shapes in a GIS.",
        "No prediction for rows that have no polygon: rows 5, 6.",
    } < {*found.notices}


def test_an_outline_clips_the_areas_and_the_hull_does_not():
    boxes, half = (
        [shapely.box(40, 40, 160, 60), shapely.box(150, 0, 160, 9)],
        shapely.box(40, 40, 100, 60),
    )
    outlined = posterior(region=cofield.Outline(shapely.box(0, 0, 100, 100)))
    clipped, whole = (cofield.predict_areas(given, boxes) for given in (outlined, posterior()))
    assert clipped["area_used"].tolist() == [1200, 0] and whole["area_used"].tolist() == [2400, 90]
    assert clipped["a_total"][0] == pytest.approx(
        cofield.predict_areas(posterior(), half)["a_total"][0]
    )
    assert "outside the outline: row 2" in str(clipped.notices)
    assert "is extrapolated there: rows 1, 2" in str(whole.notices)
    short = posterior(method="mesh", region=cofield.Rectangle(0, 0, 100, 100))
    assert cofield.predict_areas(short, boxes)["area_used"].tolist() == [1200, 0]
    meshed = cofield.predict_areas(posterior(method="mesh", extension=10), boxes)
    assert 1200 < meshed["area_used"][0] < 1600 and "only the rest counts: row 1" in str(
        meshed.notices
    )


def true_area(shape):
    dense = shapely.segmentize(shape, 0.01)
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0]) / 1e6


def test_areas_in_degrees_are_true_across_the_antimeridian():
    sites = SITES / 5 + [170, 50]
    data = cofield.Observations(
        sites, {"a": sites[:, 1]}, lonlat=True, covariates={"lat": sites[:, 1]}
    )
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[0.1], kappa=[0.002]), [0.01])
    box = shapely.box(175, 52, 185, 68)
    split = shapely.MultiPolygon([shapely.box(175, 52, 180, 68), shapely.box(-180, 52, -175, 68)])
    jumping = shapely.Polygon([(175, 52), (-175, 52), (-175, 68), (175, 68)])
    found = cofield.predict_areas(given, [box, split, jumping, shapely.box(-185, 52, -175, 68)])
    np.testing.assert_allclose(found["area_km2"], true_area(box), rtol=1e-6)
    bands = [true_area(shapely.box(0, lat, 1, lat + 0.25)) for lat in np.arange(52, 68, 0.25)]
    middle = np.average(np.arange(52.125, 68, 0.25), weights=bands)
    np.testing.assert_allclose(found["a_mean"], middle, atol=0.002)
    assert "extrapolated" not in str(found.notices)


def test_the_whole_globe_and_a_polar_cap_are_areas():
    sites = (SITES - 50) * [3.6, 1.7]
    data = cofield.Observations(sites, {"a": LATENT[0]}, lonlat=True)
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[1], kappa=[3e-4]), [0.5])
    found = cofield.predict_areas(
        given, [shapely.box(-180, -90, 180, 90), shapely.box(0, 0, 360, 90)]
    )
    np.testing.assert_allclose(found["area_km2"], [510_065_622, 255_032_811], rtol=1e-8)


def test_areas_in_web_mercator_are_true():
    data = cofield.Observations(1e3 * SITES + [0, 8e6], {"a": LATENT[0]}, crs=3857)
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[1], kappa=[KAPPA / 1e3]), [0.2])
    box = shapely.box(0.2, 58.2, 0.6, 58.4)
    assert cofield.predict_areas(given, box)["area_m2"] == pytest.approx(
        1e6 * true_area(box), rel=1e-4
    )


def test_cells_that_stay_too_coarse_are_named(monkeypatch):
    monkeypatch.setattr(areas, "_COUNTS", (12, 48))
    given = posterior(model=MODEL.replace(kappa=[2, 2]))
    found = cofield.predict_areas(given, [shapely.box(50, 50, 50.1, 50.1), SHAPES[1]])
    assert "To lessen it, split these polygons: row 2." in str(found.notices)
