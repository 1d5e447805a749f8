"""The small files of tests/cases, each of which stands for a kind of fault."""

import numpy as np
import pytest

import cofield
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"


def load(name, **options):
    return cofield.load_data(CASES / name, **options)


@pytest.mark.parametrize(
    ("name", "lonlat", "first_site"),
    [
        ("wkt_points.csv", True, (11.0236, 60.9009)),
        ("hemispheres.csv", True, (-11.0236, 60.9009)),
        ("points.geojson", True, (11.0236, 60.9009)),
        ("points_shapefile.zip", True, (11.0236, 60.9009)),
        ("german_coordinates.csv", False, (609777, 6753443)),
        ("utm.csv", False, (609777, 6753443)),
        *(
            (name, False, (511.8, 950.5))
            for name in "well_e_n.csv gslib.dat geoeas.dat table.ods land_use_codes.csv "
            "total_row.csv rock_types.csv detection_limits.csv".split()
        ),
    ],
)
def test_zinc_and_lead_are_found_at_70_sites(name, lonlat, first_site):
    data = load(name)
    assert (data.variables, len(data), data.lonlat) == (("zinc", "lead"), 140, lonlat)
    first = data.rows.argmin()
    assert (*data.sites[first], data.value[first]) == (*first_site, 30.7)


@pytest.mark.parametrize(
    ("name", "count", "notice"),
    [
        ("detection_limits.csv", 140, "60% of 'lead' is beyond a detection limit"),
        ("bracketed_negatives.csv", 120, "read as negative"),
        ("eight_variables.csv", 140, "not used: 'Cr', 'Cu', 'Ni', 'Pb', 'Zn', 'As'."),
        ("total_row.csv", 140, "a total or another summary: row 72."),
        (
            "fill_99999.csv",
            137,
            "99999 looks like a fill code, and was taken as a missing value: rows 5, 11, 22.",
        ),
        ("fill_minus_99_9.csv", 137, "taken as a missing value: rows 5, 11, 22."),
        ("outlier.csv", 140, "54300 is far from the rest, and is kept: row 9."),
        ("site_at_zero.csv", 140, "(0, 0) is far from the rest, and is kept: row 7."),
        ("degrees_named_x_y.csv", 140, "'X' and 'Y' look like degrees"),
        ("drill_depth.csv", 160, "The depth in 'depth' is not modelled. Sites repeat"),
        ("drill_from_to.csv", 160, "The depth in 'from', 'to' is not modelled"),
        ("land_use_codes.csv", 140, "not used: 'landuse'."),
        ("well_e_n.csv", 140, "not used: 'Well'."),
    ],
)
def test_what_is_odd_is_named(name, count, notice):
    data = load(name)
    assert len(data) == count and notice in str(data)


@pytest.mark.parametrize(
    ("name", "log_likelihood"),
    [("gslib.dat", -434.17), ("total_row.csv", -434.17), ("dates.csv", -585.65)],
)
def test_the_fit_is_that_of_the_clean_table(name, log_likelihood):
    assert cofield.fit(load(name)).log_likelihood == pytest.approx(log_likelihood, abs=0.02)


def test_a_grid_gives_its_cells_centres():
    data = load("grid.asc")
    cells = np.loadtxt(CASES / "grid.asc", skiprows=6)
    x, y = data.sites.T
    assert len(data) == 81 and set(x) == set(y) == set(range(5, 90, 10))
    np.testing.assert_array_equal(
        data.value, cells[8 - (y // 10).astype(int), (x // 10).astype(int)]
    )


def test_brackets_mean_negative():
    data = load("bracketed_negatives.csv")
    assert data.value[data.field == 1].sum() == pytest.approx(-13.02)


@pytest.mark.parametrize(
    ("name", "replicates"),
    [
        ("dates.csv", 3),
        ("year_and_month.csv", 4),
        ("drill_depth.csv", 1),
        ("drill_from_to.csv", 1),
    ],
)
def test_times_are_replicates_and_depths_are_not(name, replicates):
    data = load(name)
    assert (data.variables, len(data.replicates)) == (("zinc", "lead"), replicates)


@pytest.mark.parametrize(
    ("rule", "least", "count"), [("half", 4, 70), ("limit", 8, 70), ("gap", 8, 28)]
)
def test_values_below_the_limit_follow_the_rule(rule, least, count):
    data = load("detection_limits.csv", values=["lead"], below_limit=rule)
    assert (int(data.value.min()), len(data), data.columns.below_limit) == (least, count, rule)


def test_a_text_covariate_is_a_factor():
    data = load("rock_types.csv", covariates=["rock"])
    assert data.columns.factors == ("rock",) and data.roles[-1][:2] == ("rock", "factor")
    assert data.covariate_values("rock")[data.rows.argmin()] == "basalt"


def test_stated_units_end_the_doubt_about_degrees():
    assert load("degrees_named_x_y.csv", lonlat=False).notices == ()
    assert (
        load("wkt_points.csv", lonlat=True, values=["zinc", "lead", "copper", "nickel"]).notices
        == ()
    )
