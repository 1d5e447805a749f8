"""Tables from other countries, trades and programs are read rightly, or their doubts are named."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield import CofieldError
from cofield.io import predict_table
from cofield.io.tables.positions import angle
from cofield.io.tables.reading import table_from
from tests.core.io.tables.test_cases import CASES
from tests.core.io.tables.test_roles import COPPER, LEAD, SOIL, ZINC, N, X, Y, text

HALVES = np.arange(N) // (N // 2)
TWICE = SOIL | {"x": np.tile(X[: N // 2], 2), "y": np.tile(Y[: N // 2], 2)}


def sites(data):
    return data.sites[data.field == 0][data.rows[data.field == 0].argsort()]


@pytest.mark.parametrize(
    ("names", "lonlat", "sign"),
    [
        ("sitelon/sitelat", True, 1),
        ("xlong/ylat", True, 1),
        ("东经/北纬", True, 1),
        ("西经/南纬", True, -1),
        ("Longitud Oeste/Latitud Sur", True, -1),
        ("XCOLLAR/YCOLLAR", False, 1),
        ("NZTM_E/NZTM_N", False, 1),
        ("Longitude_UTM/Latitude_UTM", False, 1),
    ],
)
def test_more_names_of_coordinates(read, names, lonlat, sign):
    x, y = names.split("/")
    data = read(text({"zinc": ZINC, y: Y, "lead": LEAD, x: X}))
    assert data.lonlat == lonlat
    np.testing.assert_allclose(sites(data), sign * np.c_[X, Y])


@pytest.mark.parametrize("written", ["11度30分36秒", "11˚30ʹ36ʺE"])
def test_more_marks_of_angles(written):
    assert angle(written).value == pytest.approx(11.51)


@pytest.mark.parametrize("form", ["SRID=4326;POINT({} {})", "[{}, {}]"])
def test_points_from_databases_have_the_longitude_first(read, form):
    data = read(text({"zinc": ZINC, "geometry": list(map(form.format, X, Y))}))
    np.testing.assert_allclose(sites(data), np.c_[X, Y])


@pytest.mark.parametrize("name", ["N", "longitud"])
def test_a_variable_may_be_named_like_half_a_pair_of_coordinates(read, name):
    assert read(text({"east": X, "north": Y, name: ZINC, "P": LEAD})).variables == (name, "P")


@pytest.mark.parametrize(
    "spare",
    [
        *({name: np.arange(N) * 37 % 1009} for name in ("Muestra", "N°", "编号", "lab_no")),
        {"sampled": 20200101 + np.arange(N) % 28},
        {"end_lon": X + 1, "end_lat": Y + 1},
    ],
    ids=lambda spare: next(iter(spare)),
)
def test_numbers_that_measure_nothing_are_no_variables(read, spare):
    assert read(text(spare | SOIL)).variables == ("zinc", "lead")


@pytest.mark.parametrize("functions", ["mean", "mean std min max", "sum median"])
def test_summaries_are_known_by_their_numbers_in_any_language(read, functions):
    frame = pd.DataFrame(SOIL)
    footer = frame.agg(functions.split()).round(1).rename(lambda name: f"ж{name[::-1]}")
    data = read(pd.concat([frame, footer]).to_csv(index_label="site"))
    assert len(data) == 2 * N and "another summary" in data.notices[0]


def test_the_last_cells_of_a_grid_are_no_summary():
    x, y = np.indices((9, 9)).reshape(2, -1)
    assert len(cofield.load_data({"x": x, "y": y, "v": np.minimum(x + y, 9), "w": x > 3})) >= 81


@pytest.mark.parametrize("cell", ["0.5U", "LT 0.5", "ND(0.5)", "ND<0.5"])
def test_more_ways_to_write_a_limit(read, cell):
    data = read(text(SOIL | {"lead": [cell, *LEAD[1:]]}))
    assert data.value.min() == 0.25 and "half the limit: row 2." in data.notices[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (SOIL | {"zone": np.array(["32N", "33N"])[HALVES]}, "holds '32N' and '33N'"),
        (SOIL | {"utm_zone": 32 + HALVES}, "holds '32' and '33'"),
        (SOIL | {"lead_q": ["<", *[""] * (N - 1)]}, "limits count as measurements: row 2."),
        (SOIL | {"unit": np.array(["mg/l", "ug/l"])[HALVES]}, "the units 'mg/l' and 'ug/l'"),
        (TWICE | {"horizon": np.array(["A", "B"])[HALVES]}, "differ in 'horizon' are pooled"),
        (TWICE | {"member": HALVES}, "differ in 'member' are pooled"),
    ],
)
def test_unused_columns_that_change_the_meaning_are_named(read, columns, words):
    assert words in " ".join(read(text(columns)).notices)


def test_zones_and_units_of_other_kinds_raise_no_alarm(read):
    labels = np.array(["upper", "lower"])[HALVES]
    assert read(text(SOIL | {"zone": labels, "unit": labels})).notices == ()


def test_a_long_table_is_split_by_its_variables_and_not_by_units_or_classes(read):
    long = {"x": TWICE["x"], "y": TWICE["y"], "value": ZINC}
    units, names = np.array([["mg/l", "ug/l"], ["a", "b"]])[:, HALVES]
    data = read(text(long | {"unit": units, "name": names}))
    assert data.variables == ("a", "b") and data.notices == ()
    assert read(text({"x": X, "y": Y, "landuse": names, "value": ZINC})).variables == ("value",)


def test_numeric_codes_become_a_factor_on_request(read):
    codes = np.arange(N) % 3 + 1
    content = text(SOIL | {"k": codes, "copper": COPPER})
    assert "'k' enters the mean as a number" in str(read(content, covariates=["k"]))
    data = read(content, covariates=["copper"], factors=["K"])
    assert data.columns.covariates == ("copper", "k") and data.levels == ((), ("1", "2", "3"))
    assert data == read(content, covariates=["copper", "k"], factors="k")
    assert "as a number" not in str(data)


def test_web_mercator_is_named(read):
    points = [f"SRID=3857;POINT({x * 1e3} {8e6 + y * 1e3})" for x, y in zip(X, Y, strict=True)]
    assert "stretches lengths" in read(text({"zinc": ZINC, "geom": points})).notices[0]


def test_a_workbook_is_read_from_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys\nsys.path[:0] = {sys.path!r}\nimport cofield\n"
        f"print(len(cofield.load_data({str(CASES / 'table.ods')!r})))"
    )
    assert subprocess.run([sys.executable, script], capture_output=True).stdout.split() == [b"140"]


def test_a_python_that_cannot_start_a_process_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "none"))
    with pytest.raises(CofieldError, match="could not start one"):
        cofield.load_data(CASES / "table.ods")


@pytest.mark.parametrize(
    ("names", "page"), [("Широта Долгота", "cp1251"), ("纬度 经度", "gbk"), ("緯度 経度", "cp932")]
)
def test_the_names_of_coordinates_show_a_legacy_code_page(read, names, page):
    lat, lon = names.split()
    data = read(text({"zinc": ZINC, "lead": LEAD, lat: Y, lon: X}).encode(page))
    assert data.columns.coords == (lon, lat) and "not in Unicode" in data.notices[0]


def test_plots_of_a_trial_and_a_transect_are_placed(read):
    trial = read(text({"Row": np.arange(N) // 8, "Column": np.arange(N) % 8, "yield": ZINC}))
    assert (trial.columns.coords, trial.variables) == (("Row", "Column"), ("yield",))
    transect = read(text({"distance (m)": X, "zinc": ZINC, "lead": LEAD}))
    assert (transect.d, transect.variables) == (1, ("zinc", "lead"))


def test_coordinates_that_count_west_or_differ_in_unit_are_named(read):
    data = read(text({"zinc": ZINC, "lead": LEAD, "North": Y, "West": X}))
    np.testing.assert_allclose(sites(data), np.c_[-X, Y])
    assert "differ in their units" in str(read(text({"x (km)": X, "y (m)": Y, "zinc": ZINC})))


def test_a_row_of_means_may_come_first(read):
    data = read(text({name: np.r_[own.mean().round(2), own] for name, own in SOIL.items()}))
    assert len(data) == 2 * N and "summary: row 2. Check" in data.notices[0]


def test_the_dimensions_of_an_array_are_no_variables():
    xarray = pytest.importorskip("xarray")
    x, y, zinc = (("j", "i"), X.reshape(5, 8)), (("j", "i"), Y.reshape(5, 8)), ZINC.reshape(5, 8)
    axes = {"j": np.arange(5) / 3, "i": np.arange(8) / 3, "lon": x, "lat": y}
    grid = xarray.DataArray(zinc, axes, ("j", "i"), "zinc")
    assert cofield.load_data(grid).variables == ("zinc",)
    bands = xarray.concat([grid, grid + 1], pd.Index([1, 2], name="band"))
    assert cofield.load_data(bands).variables == ("1", "2")


@pytest.mark.parametrize("fill", [np.int16(7), np.float32(0.1)])
def test_an_array_that_was_not_decoded_is_unpacked(fill):
    xarray = pytest.importorskip("xarray")
    stored = np.r_[fill, 10:49].astype(fill.dtype).reshape(5, 8)
    packing = {"_FillValue": fill, "scale_factor": 0.5, "add_offset": 100}
    grid = xarray.DataArray(stored, {"y": range(5), "x": range(8)}, attrs=packing)
    assert sorted(cofield.load_data(grid).value) == list(100 + np.arange(10, 49) / 2)


def test_sites_to_predict_at_in_other_units_are_named():
    data = cofield.load_data(SOIL, values=["zinc"], covariates=["lead"])
    posterior = cofield.condition(data, cofield.MaternSPDE(sigma=[10], kappa=[0.1]), [1])

    def notices(**columns):
        return " ".join(predict_table(posterior, table_from(columns))[1])

    assert notices(x=X, y=Y, lead=LEAD) == ""
    assert "'lead' is far outside its range" in notices(x=X, y=Y, lead=1000 * LEAD)
    assert "order and unit" in notices(x=X + 1000, y=Y, lead=LEAD)
    with pytest.raises(CofieldError, match="are longitude and latitude, unlike"):
        notices(lon=X, lat=Y, lead=LEAD)
