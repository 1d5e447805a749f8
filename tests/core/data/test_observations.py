import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import cofield
from cofield import CofieldError, Observations, Study
from cofield.inference.prediction.marginals import marginal_check

RANDOM = np.random.default_rng(0)
SITES, VALUES = RANDOM.uniform(0, 10, (40, 2)), RANDOM.normal(size=(40, 2))
MODEL = cofield.MaternSPDE(sigma=[1, 1], kappa=[0.01, 0.01], rho=[0.5])


def test_row_order_changes_nothing():
    order, years = RANDOM.permutation(40), np.repeat([10, 9], 20)
    shuffled = Observations(SITES[order], VALUES[order], replicates=years[order])
    assert shuffled == Observations(SITES, VALUES, replicates=years)
    assert shuffled.replicates == ("9", "10")


@pytest.mark.parametrize("method", ["dense", "mesh"])
def test_every_longitude_convention_and_the_antimeridian_give_one_likelihood(method):
    def log_likelihood(west, wrap=lambda lon: lon):
        data = Observations(np.c_[wrap(SITES[:, 0] + west), SITES[:, 1] + 40], VALUES, lonlat=True)
        return cofield.condition(Study(data, method=method), MODEL, [0.5, 0.5]).log_likelihood

    others = (
        log_likelihood(175),
        log_likelihood(175, lambda lon: (lon + 180) % 360 - 180),
        log_likelihood(355),
        log_likelihood(-185),
    )
    assert others == pytest.approx([log_likelihood(0)] * 4, abs=1e-6 if method == "dense" else 0.05)


def test_whatever_is_left_out_or_merged_is_named():
    sites, values = SITES.copy(), VALUES.copy()
    sites[2, 0] = values[4] = np.nan
    sites[[6, 8]], values[6] = sites[5], values[5]
    data = Observations(sites, values, covariates={"z": np.where(np.arange(40) == 20, np.nan, 1.0)})
    assert len(data) == 72
    named = [notice.split(": ")[1].partition(" To use")[0] for notice in data.notices]
    assert named[:4] == ["row 5.", "row 3.", "row 21.", "row 7."]
    assert data.notices[-1].startswith("Repeated sites are kept")


def test_sites_outside_the_region_are_named_and_used():
    study = Study(
        Observations([[1, 1], [2, 1], [9, 9]], [1, 2, 3]),
        region=cofield.Outline(shapely.box(0, 0, 8, 8)),
    )
    assert study.notices == (
        "Outside the region, but used: row 3. Check their coordinates, or use a larger region.",
    )
    assert study.projector.shape[0] == 3


def test_the_mesh_has_a_node_at_nearly_every_site():
    study = Study(Observations(SITES, VALUES), nodes=1000)
    assert np.mean(study.projector.max(axis=1).toarray() > 0.999) > 0.9
    assert len(study.mesh) == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observations(SITES[:6], VALUES[:6]), "Too few rows: 'field_1' has 6"),
        (lambda: Observations(SITES, {"a": VALUES[:, 0], "b": [2.5] * 40}), "'b' is constant"),
        (
            lambda: Observations(SITES, {"a": VALUES[:, 0], "b": [np.nan] * 40}),
            "'b' has no usable value",
        ),
        (lambda: Observations(SITES * 0, VALUES), "at one site"),
        (
            lambda: Observations(
                SITES, VALUES, covariates={"z": SITES[:, 0], "w": 2 * SITES[:, 0] + 1}
            ),
            "'w' adds nothing",
        ),
        (lambda: Observations(SITES + 85, VALUES, lonlat=True), r"Row \d+ has latitude 9"),
        (lambda: Observations(SITES, VALUES[:5]), r"shape \(40, …\)"),
        (lambda: Observations(SITES, VALUES * np.inf), "at most 1e15"),
        (
            lambda: Observations(np.arange(1001), np.ones(1001), replicates=range(1001)),
            "limit is 1,000",
        ),
    ],
)
def test_data_that_cannot_be_fitted_are_refused_by_cause(make, message):
    with pytest.raises(CofieldError, match=message):
        cofield.fit(Study(make()))


SHIFTED = cofield.MultivariateMatern(
    sigma=[1, 2], kappa=[0.4] * 2, nu=[1, 1], rho=[0.8], shift=[[0, 0], [-6, 0]]
)


@pytest.mark.parametrize(
    ("direction", "apart", "kind"),
    [(None, False, "variogram"), (None, True, "pseudo-variogram"), (0, False, "correlation")],
)
def test_variograms_of_many_replicates_are_what_the_model_expects(direction, apart, kind):
    mesh = cofield.Rectangle(0, 0, 40, 40).mesh(400)
    data = cofield.simulate_data(SHIFTED, mesh, [0.3, 0.5], sites=150, replicates=150, exact=True)
    data = data.subset(data.places[1] % 2 == data.field) if apart else data
    found = cofield.variograms(Study(data, mean="zero"), direction=direction, bins=6)
    assert found[0, 1].kind == kind
    for variogram in found.values():
        expected = variogram.expected(SHIFTED, [0.3, 0.5], variogram.lags)
        assert np.abs(variogram.values - expected).max() < 0.12 * np.abs(expected).max()
    if direction is not None:
        assert found[0, 1].lags[found[0, 1].values.argmax()] == pytest.approx(6, abs=1.5)


def test_model_quantiles_include_the_nugget():
    data = Observations(RANDOM.random((5000, 2)), RANDOM.normal(0, 5, 5000))
    check = marginal_check(Study(data), cofield.MaternSPDE(sigma=[3], kappa=[1]), 4, 0)
    assert np.abs(check.model_quantiles - check.observed_quantiles)[30:-30].max() < 0.5


def test_a_study_is_sent_to_a_worker_whole_while_the_page_goes_on_using_it():
    random = np.random.default_rng(1)
    study = Study(Observations(random.random((20_000, 2)), random.normal(size=(20_000, 2))))
    chunks = []

    def write(chunk):  # as into a full pipe, while other threads run
        chunks.append(bytes(chunk))
        _ = study.data.visits, study.data.spans

    pickle.dump(study, SimpleNamespace(write=write))
    assert len(chunks) > 1 and pickle.loads(b"".join(chunks)) == study
