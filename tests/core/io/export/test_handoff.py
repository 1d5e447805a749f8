"""Scripts for other packages: gstat and GSTools are run, and R-INLA and ngme2 get stand-ins."""

import dataclasses
import math
import warnings

import numpy as np
import pytest

import cofield
from cofield import CofieldError, MaternSPDE, MultivariateMatern, Study, Sum
from cofield.data.transforms import backward
from cofield.globe import to_plane
from cofield.io import gstat_code, gstools_code, handoff_table, inla_code, ngme2_code
from tests.rscript import run_r

pytestmark = pytest.mark.slow
NAMES = ['zinc"); stop("run") #\n\\', "`é 铅 🙂`\r'\u202e", "NA"]
LEVELS = ["clay\n", 'sa"nd', "NA"]
TILT = {"anisotropy": 0.4, "anisotropy_angle": 0.5}
SHORT = MultivariateMatern(sigma=[1, 2], kappa=[0.2, 0.2], nu=[0.5, 0.5], rho=[-0.7])
LONG = MultivariateMatern(sigma=[2, 1], kappa=[0.04, 0.04], nu=[1, 1], rho=[0.5])
UNEQUAL = MaternSPDE(sigma=[1, 2], kappa=[0.15, 0.05], rho=[-1.2])
SKEWED = UNEQUAL.replace(noise="G4", mu=[0.1, -0.05], eta=[0.05, 0.02], theta=[0.3])


def observations(p=2, d=2, *, lonlat=None, covariates=False, errors=False, repeats=0, years=1):
    """Positive values at 40 sites, of which each variable lacks some."""
    random = np.random.default_rng(1)
    sites = random.uniform(0, 100, (40, d))
    sites[40 - repeats :] = sites[:repeats]
    if lonlat:
        sites = (sites - 50) * lonlat[2] / 100 + lonlat[:2]
    values = np.where(random.random((40, p)) < 0.25, np.nan, random.lognormal(size=(40, p)))
    known = {NAMES[0] + "?": random.normal(500, 30, 40), "soil": np.resize(LEVELS, 40)}
    return cofield.Observations(
        sites,
        dict(zip(NAMES, values.T, strict=False)),
        lonlat=bool(lonlat),
        covariates={
            key: known[key] for key in list(known)[: 2 if covariates is True else covariates]
        },
        errors={NAMES[0]: random.choice([0, 0.2, 0.5], 40)} if errors else None,
        replicates=np.resize(np.arange(years), 40) if years > 1 else None,
    )


def numbers(output, label):
    """The numbers that `show` printed under a label."""
    (line,) = (line for line in output.splitlines() if line.startswith(f"{label}: "))
    return np.array(line.split()[1:], float)


def run(code, study, folder, packages=()):
    if study:
        (folder / "observations.csv").write_text(handoff_table(study))
    show = 'show <- function(label, x) cat(paste0("\\n", label, ":"), sprintf("%.15g", x), "\\n")\n'
    return run_r(show + code, folder, packages)


def assert_ours(predicted, mean, variance, median, tolerance):
    scale = np.sqrt(predicted.variances.max())
    np.testing.assert_allclose(mean, predicted.means.ravel(), 0, tolerance * scale)
    np.testing.assert_allclose(variance, predicted.variances.ravel(), 0, tolerance * scale**2)
    np.testing.assert_allclose(median, backward(mean, predicted.powers.ravel()), 1e-9, 1e-12)


EXACT, SUMMED = 1e-6, 1e-4
ACROSS = 180, -40, 3
THREE = MultivariateMatern(sigma=[1, 2, 3], kappa=[0.1] * 3, nu=[0.5, 1, 2.5], rho=[0.4, -0.3, 0.2])
LINKED = cofield.Conditional(
    sigma=[1, 1],
    kappa=[0.1, 0.2],
    nu=[1.5, 0.5],
    links=[cofield.Link(child=2, parent=1, kind="bisquare", A=0.01, r=10, shift=[6, -3])],
)
# The model, the data, the study's choices, the nuggets' correlation, and the tolerance.
COKRIGED = {
    "one variable on a line": (
        MaternSPDE(d=1, sigma=[2], kappa=[0.1], alpha=[1.3]),
        {"p": 1, "d": 1},
        {"mean": "zero"},
        None,
        EXACT,
    ),
    "coregionalisation": (
        Sum(parts=[SHORT.replace(**TILT), LONG]),
        {"covariates": True, "errors": True, "repeats": 4},
        {"transforms": ["log", 0.3]},
        0.6,
        EXACT,
    ),
    "three smoothnesses": (THREE, {"p": 3, "years": 2}, {}, [0.3, -0.2, 0], EXACT),
    "slopes without a level": (SHORT, {"covariates": 1}, {"mean": "zero"}, -0.5, EXACT),
    "full and shifted": (
        MultivariateMatern(
            sigma=[1, 2], kappa=[0.1, 0.2], nu=[1, 0.5], rho=[0.4], shift=[[1, 0], [5, -8]], **TILT
        ),
        {},
        {},
        None,
        EXACT,
    ),
    "antimeridian": (LONG, {"lonlat": ACROSS}, {"transforms": [None, "sqrt"]}, 0.4, EXACT),
    "projected": (Sum(parts=[SHORT, LONG], **TILT), {"lonlat": ACROSS}, {}, 0.4, EXACT),
    "globe": (LONG.rescaled(60), {"lonlat": (0, 0, 160)}, {}, None, EXACT),
    "unequal ranges": (
        Sum(parts=[UNEQUAL.replace(**TILT), SHORT]),
        {"errors": True, "repeats": 4},
        {},
        0.6,
        SUMMED,
    ),
    "oscillation": (UNEQUAL.replace(oscillation=[0.5, 0]), {}, {"mean": "zero"}, -0.4, SUMMED),
    "unequal on the Earth": (
        UNEQUAL,
        {"lonlat": ACROSS, "covariates": 1},
        {"mean": "zero"},
        0,
        SUMMED,
    ),
    "conditional with a shift": (LINKED, {}, {}, None, SUMMED),
}


@pytest.mark.filterwarnings("ignore:.*more than a range from all data")
@pytest.mark.parametrize("name", COKRIGED)
def test_gstat_gives_our_cokriging(name, tmp_path):
    model, data, choices, correlation, tolerance = COKRIGED[name]
    study = Study(observations(**data), **choices)
    nuggets, replicate = [0.3, 0.6, 0.2][: model.p], study.data.replicates[-1]
    code = gstat_code(
        model, nuggets, study=study, nugget_correlation=correlation, replicate=replicate
    )
    assert ("Not carried over" in code) == (tolerance == SUMMED or "years" in data)
    assert code.isascii()
    # Targets on the sites too, where a nugget could leak into the prediction.
    more = "targets <- rbind(targets[seq(1, nrow(targets), 23), ], observed[names(targets)])\n"
    code = code.replace("place <- ", more + "place <- ", 1)
    code += """show("targets", data.matrix(targets))
for (key in c("mean", "variance", "median")) show(key, predicted[[key]])
labels <- c(unique(predicted$variable), levels(observed$covariate_2))
show("names", utf8ToInt(paste(labels, collapse = "")))
"""
    output = run(code, study, tmp_path, ["gstat"])
    names = study.data.columns.covariates
    columns = numbers(output, "targets").reshape(model.d + len(names), -1)
    covariates = {
        key: np.take(levels, values.astype(int) - 1) if levels else values
        for key, levels, values in zip(names, study.data.levels, columns[model.d :], strict=True)
    }
    ours = cofield.condition(study, model, nuggets, nugget_correlation=correlation).predict(
        columns[: model.d].T, covariates=covariates, replicate=replicate
    )
    assert_ours(ours, *(numbers(output, key) for key in ("mean", "variance", "median")), tolerance)
    written = "".join(study.data.variables + sum(study.data.levels, ()))
    assert numbers(output, "names").tolist() == list(map(ord, written))


@pytest.mark.parametrize(
    "model",
    [SHORT, UNEQUAL, SHORT.replace(shift=[[0, 0], [10, 0]])],
    ids=["matern", "summed", "shift"],
)
def test_gstat_simulates_without_data(model, tmp_path):
    code = gstat_code(model, region=cofield.Rectangle(0, 0, 290, 290))
    output = run(
        f'set.seed(1)\n{code}show("draw", unlist(simulated[3:4]))', None, tmp_path, ["gstat"]
    )
    draw = numbers(output, "draw").reshape(2, 30, 30)
    np.testing.assert_allclose(draw.std(axis=(1, 2)), model.sd(), rtol=0.3)
    if not model.symmetric:
        assert np.corrcoef(draw[0, :, 1:].ravel(), draw[1, :, :-1].ravel())[0, 1] < -0.55


@pytest.mark.parametrize(
    ("write", "model", "cause"),
    [
        (gstat_code, SKEWED, "type G"),
        (gstat_code, UNEQUAL.replace(kappa_trend=[1, 0]), "non-stationary"),
        (gstat_code, SHORT.replace(shift=[[0, 0], [3, 0]]), "correlated nuggets"),
        (gstat_code, Sum(parts=[SHORT.replace(shift=[[0, 0], [3, 0]]), LONG]), "these shifts"),
        (gstat_code, UNEQUAL.replace(oscillation=[0.95, 0]), "these covariances"),
        (ngme2_code, SKEWED.replace(eta=[0.05, None]), "one Gaussian and one NIG"),
        (ngme2_code, UNEQUAL.replace(alpha=[1.5, 2]), "smoothness"),
        (ngme2_code, UNEQUAL.replace(noise="G2", mixing="t", eta=[6, 6]), "Student t"),
        (ngme2_code, LINKED, "this model"),
    ],
)
def test_a_model_without_an_equivalent_is_refused(write, model, cause):
    with pytest.raises(CofieldError, match=f"no equivalent of.*{cause}"):
        write(model, [0.3, 0.3], study=observations(), nugget_correlation=0.5)


def test_gstat_takes_neighbours_when_the_data_are_many(tmp_path, monkeypatch):
    monkeypatch.setattr("cofield.io.export.handoff.gstat._MOST_GLOBAL", 10)
    monkeypatch.setattr("cofield.io.export.handoff.gstat._NEIGHBOURS", 2)
    study = Study(observations(covariates=True))
    code = gstat_code(SHORT.rescaled(1e-4), [0.3, 0.6], study=study)
    assert "nearest 2 of each variable" in comments(code)
    code += 'show("mean", predicted$mean[2])\nshow("held", data.matrix(targets[2, 3:4]))'
    output = run(code, study, tmp_path, ["gstat"])
    # Two neighbours could not give four coefficients. Far from them, only the mean is left.
    row = study.design.rows(np.array([0]), numbers(output, "held")[None] - [0, 1])
    assert numbers(output, "mean") == pytest.approx(row @ study.ordinary.coefficients)


def comments(code):
    return " ".join(line.strip("# ") for line in code.splitlines() if line.startswith("#"))


@pytest.mark.parametrize("write", [gstat_code, gstools_code, inla_code, ngme2_code])
def test_every_script_gives_its_units_and_projection(write):
    data = observations()
    dutch = data.named(dataclasses.replace(data.columns, crs="EPSG:28992"))
    said = comments(write(LONG, [1, 1], study=Study(dutch, extension=0)))
    assert all(words in said for words in ("Lengths are in m.", "EPSG:28992", "hard edge"))
    study = Study(observations(lonlat=ACROSS))
    said = comments(write(LONG.replace(**TILT), [1, 1], study=study))
    assert "Lengths are in km" in said and f"+lon_0={study.coordinates.origin[0]} " in said
    assert "the unit of the coordinates" in comments(write(LONG))
    assert "sphere of radius 6371" in comments(write(LONG, region=cofield.Sphere()))


def test_what_is_not_carried_over_is_named():
    data = observations(covariates=True, errors=True, years=16)
    said = comments(inla_code(SKEWED.replace(alpha=[1.5, 3]), [0, 1], study=data))
    for words in ("dependence", "Gaussian, of", "fractional", "Field 2, whose", "known", "raised"):
        assert words in said
    said = comments(gstat_code(LONG, [1, 1], study=data))
    assert "means from all of them" in said and "level of covariate_2" in said
    assert "any hard edge" in comments(ngme2_code(LONG, region=cofield.Rectangle(0, 0, 9, 9)))
    assert "Detail below" in comments(ngme2_code(LONG.rescaled(1e-3), [1, 1], study=data))
    shifted = LONG.replace(shift=[[0, 0], [3, 0]])
    assert "along chords" in comments(
        gstat_code(shifted, [1, 1], study=observations(lonlat=ACROSS))
    )


def test_a_fit_brings_its_nuggets_and_transforms_and_knows_its_table(tmp_path):
    data = observations()
    study = Study(data, transforms=["log", None])
    fit = cofield.fit(study, LONG, nugget_correlation=0.5)
    code = gstat_code(fit, study=data)
    assert code == gstat_code(fit.model, fit.nuggets, study=study, nugget_correlation=0.5)
    with pytest.raises(CofieldError, match=r"Pass fit\.study"):
        gstat_code(fit, study=data.reordered([1, 0]))
    with pytest.raises(AssertionError, match="belongs to other data"):
        run(code, data.reordered([1, 0]), tmp_path, ["gstat"])


@pytest.mark.parametrize(
    ("data", "choices", "tilt"),
    [
        ({"covariates": True, "errors": True}, {"transforms": [0.3]}, TILT),
        ({"lonlat": ACROSS, "years": 2}, {"transforms": ["log"]}, {}),
        ({"lonlat": ACROSS}, {"mean": "zero"}, TILT),
    ],
)
def test_gstools_gives_our_kriging(data, choices, tilt, tmp_path, monkeypatch):
    study = Study(observations(p=1, **data), **choices)
    model = Sum(parts=[SHORT.with_fields(1), LONG.with_fields(1)], **tilt)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "observations.csv").write_text(handoff_table(study))
    with warnings.catch_warnings(action="ignore"):
        exec(gstools_code(model, [0.3], study=study), found := {})
    columns = list(found["targets"].values())
    covariates = {
        key: levels[int(values[0]) - 1] if levels else values
        for key, levels, values in zip(
            study.data.columns.covariates, study.data.levels, columns[2:], strict=True
        )
    }
    ours = cofield.condition(study, model, [0.3]).predict(
        np.transpose(columns[:2]), covariates=covariates, replicate=study.data.replicates[0]
    )
    assert_ours(ours, *found["predicted"][NAMES[0]].values(), EXACT)


# These have the packages' argument names, evaluate all that they are given, and keep it.
STAND_INS = """
library <- function(...) NULL
kept <- function(...) as.list(parent.frame())
`::` <- function(package, name) get(as.character(substitute(name)))
fm_mesh_2d_inla <- function(loc = NULL, loc.domain, max.edge, offset, cutoff) kept()
fm_mesh_1d <- function(loc) { stopifnot(diff(loc) > 0); kept() }
fm_rcdt_2d_inla <- function(globe) kept()

matern <- function(mesh = NULL, alpha, kappa) kept()
bv <- function(mesh, sub_models, theta, rho, c1, c2, fix_theta, use_c_param) kept()
noise_normal <- function(sigma = NULL, fix_theta_sigma = FALSE, B_sigma = NULL, theta_sigma = NULL,
                         corr_measurement = FALSE, index_corr = NULL, rho = NULL) kept()
noise_nig <- noise_gal <- function(mu, sigma, nu, fix_theta_sigma = FALSE, single_V = FALSE,
                                   nu_lower_bound = 0) kept()
scales <- designs <- list()
f <- function(map, model, noise, name, group = NULL) { scales[[name]] <<- kept(); 0 }
fe <- function(formula, which_group) {
  designs[[which_group]] <<- model.matrix(formula, observed[observed$field == which_group, ])
  0
}
ngme <- function(formula, data, replicate, family, group = NULL) {
  eval(formula[[3]], data)
  errors <<- family
  nrow(data)
}

inla.spde2.pcmatern <- function(mesh, alpha, prior.range, prior.sigma) c(kept(), n.spde = 1)
inla.spde.make.A <- function(mesh, loc, repl, n.repl) { stopifnot(NROW(loc) == length(repl)); loc }
inla.spde.make.index <- function(name, n.spde, n.repl) kept()
inla.stack <- function(data, A, effects) { stopifnot(length(A) == length(effects)); kept() }
inla.stack.data <- inla.stack.A <- identity
inla <- function(formula, data, control.predictor, control.family, control.fixed) {
  rows <- seq_along(data$data$value)
  summary <- data.frame(mean = rows, sd = 1, "0.5quant" = 0, check.names = FALSE)
  c(kept(), list(summary.fitted.values = summary))
}
"""


def test_inla_gets_our_projection_mesh_priors_and_means(tmp_path):
    data = observations(lonlat=ACROSS, covariates=True, years=2)
    study, model = Study(data, transforms=["log", None]), Sum(parts=[SHORT, LONG], **TILT)
    code = inla_code(model, [0.3, 0.6], study=study, replicate=1)
    code += """show("sites", place(observed))
show("stretched", mesh_2$loc)
show("mesh", c(mesh_2$max.edge[1], mesh_2$offset[2]))
show("spde", unlist(spdes[[2]][[1]][c("alpha", "prior.range", "prior.sigma")]))
show("values", na.omit(fits[[1]]$data$data$value))
show("nugget", fits[[2]]$control.family$hyper$prec$initial)
show("terms", length(attr(terms(fits[[1]]$formula), "term.labels")))
show("first", c(predicted$mean[1], predicted$median[1]))
"""
    output = run(STAND_INS + code, study, tmp_path)
    plane = to_plane(data.sites, study.coordinates.origin)
    np.testing.assert_allclose(numbers(output, "sites"), plane.T.ravel(), atol=1e-8)
    stretched = numbers(output, "stretched").reshape(2, -1).T
    lag, tilted = plane[1] - plane[0], LONG.replace(**TILT)
    assert LONG.covariance(math.dist(*stretched[:2])) == pytest.approx(
        tilted.covariance(np.hypot(*lag), math.atan2(*lag[::-1]))
    )
    edge, offset = numbers(output, "mesh")
    assert edge < LONG.ranges()[0] / 5 and offset > LONG.ranges()[0]
    assert numbers(output, "spde") == pytest.approx([1.5, 10, 0.5, 2, 0.5])
    assert numbers(output, "values") == pytest.approx(study.values[data.field == 0])
    assert numbers(output, "nugget") == pytest.approx(math.log(1 / 0.6**2))
    assert numbers(output, "terms") == len(study.design) / 2 + 2
    assert numbers(output, "first").tolist() == [(data.field == 0).sum() + 1, 1]


def test_inla_on_a_line_and_on_the_sphere(tmp_path):
    study = Study(observations(p=1, d=1), mean="zero")
    code = inla_code(MaternSPDE(d=1, sigma=[1], kappa=[0.1]), [0.3], study=study)
    code += 'show("knots", mesh_1$loc)\n' + inla_code(LONG.rescaled(30), region=cofield.Sphere())
    code += (
        'show("range", spdes[[1]][[1]]$prior.range[1])\nshow("radii", rowSums(place_1(targets)^2))'
    )
    output = run(STAND_INS + code, study, tmp_path)
    assert numbers(output, "knots")[0] < -30 and numbers(output, "knots")[-1] > 130
    assert numbers(output, "range") == pytest.approx(30 * LONG.ranges()[0] / 6371, rel=1e-5)
    assert numbers(output, "radii") == pytest.approx(1)


def sd_of(constant, kappa, alpha):
    """That of the solution of c (κ² − Δ)^(α/2) x = white noise, in the plane."""
    return 1 / (constant * kappa ** (alpha - 1) * np.sqrt(4 * np.pi * (alpha - 1)))


@pytest.mark.parametrize(
    "model",
    [
        *(SKEWED.replace(theta=[theta]) for theta in (0.3, 1.4, 3, -2)),
        SKEWED.replace(noise="G3", mixing="gal", eta=[0.005, 0.005], alpha=[4, 2], theta=[1]),
        SKEWED.replace(noise="G2", eta=[2, 3]),
        MultivariateMatern(sigma=[2, 1], kappa=[0.1, 0.1], nu=[1, 3], rho=[0.5]),
    ],
)
def test_ngme2_gets_the_same_law(model, tmp_path):
    code = ngme2_code(model)
    code += """with(scales[[1]]$model, show("pair", c(theta, rho, c1, c2)))
for (key in c("alpha", "kappa")) show(key, sapply(scales[[1]]$model$sub_models, `[[`, key))
noises <- scales[[1]]$noise
for (key in c("mu", "nu", "sigma")) show(key, c(0, noises$field_1[[key]], noises$field_2[[key]]))
show("type", c(isTRUE(noises$field_1$single_V), isTRUE(noises$share_V)))
"""
    output = run(STAND_INS + code, None, tmp_path)
    theta, rho, *constants = numbers(output, "pair")
    alpha, kappa = numbers(output, "alpha"), numbers(output, "kappa")
    assert abs(theta) <= math.pi / 4 and numbers(output, "sigma").tolist() == [0, 1, 1]
    sigma = sd_of(np.array(constants), kappa, alpha)
    theirs = MaternSPDE(sigma=sigma, kappa=kappa, alpha=alpha, rho=[rho], theta=[theta])
    cos, sin, root = math.cos(theta), math.sin(theta), math.hypot(1, rho)
    documented = [[cos + rho * sin, -sin * root], [sin - rho * cos, cos * root]]
    np.testing.assert_allclose(theirs.dependence_matrix(), documented, atol=1e-12)
    if "noise_normal" not in code:
        single, shared = numbers(output, "type").astype(int)
        theirs = theirs.replace(
            noise=[["G4", "G3"], ["G2", "G1"]][single][shared],
            mixing="gal" if "noise_gal" in code else "nig",
            mu=numbers(output, "mu")[1:],
            eta=numbers(output, "nu")[1:],
        )
    u = np.array([[0.5, 0], [0, 0.3], [0.4, 0.2], [0.4, -0.2]])
    np.testing.assert_allclose(
        theirs.characteristic_function(u), model.characteristic_function(u), atol=1e-4
    )
    np.testing.assert_allclose(theirs.covariance([3, 20]), model.covariance([3, 20]), rtol=1e-4)


def test_ngme2_gets_the_means_the_nuggets_and_the_scales(tmp_path):
    study = Study(observations(covariates=True, years=2))
    model = Sum(parts=[UNEQUAL, LONG.replace(**TILT)])
    code = ngme2_code(model, [0.3, 0.6], study=study, nugget_correlation=0.4)
    code += """show("sds", exp(errors$B_sigma %*% errors$theta_sigma))
show("errors", c(errors$rho, errors$index_corr))
show("sizes", c(length(scales), sapply(designs, function(design) qr(design)$rank)))
"""
    one = MaternSPDE(sigma=[2], kappa=[0.1], alpha=[1.5], noise="G4", mu=[0.2], eta=[0.1])
    code += ngme2_code(one) + 'with(scales[[1]]$noise, show("one", c(sigma, mu / sigma, nu)))'
    output = run(STAND_INS + code, study, tmp_path)
    assert numbers(output, "sds") == pytest.approx(np.take([0.3, 0.6], study.data.field))
    assert numbers(output, "errors").tolist() == [0.4, *(study.data.samples + 1)]
    assert numbers(output, "sizes").tolist() == [2, len(study.design) / 2, len(study.design) / 2]
    sigma, *rest = numbers(output, "one")
    assert [sd_of(1 / sigma, 0.1, 1.5), *rest] == pytest.approx([2, 0.2, 0.1], rel=1e-5)
