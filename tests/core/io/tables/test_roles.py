"""Each column gets the role that its name and its contents suggest."""

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield import CofieldError
from cofield.io.tables.positions import angle
from tests import real_data
from tests.support import ROOT

RANDOM = np.random.default_rng(0)
N = 40
X, Y = RANDOM.uniform(0, 80, (2, N)).round(3)
ZINC, LEAD, COPPER = RANDOM.lognormal(3, 0.5, (3, N)).round(2)
SOIL = {"x": X, "y": Y, "zinc": ZINC, "lead": LEAD}


def text(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def public(*case):
    return pytest.param(*case, marks=pytest.mark.public_data)


def roles(data):
    return {name: role for name, role, _ in data.roles}


PROJECTED = """X_UTM/Y_UTM UTM_E/UTM_N POINT_X/POINT_Y Este/Norte Coordenada_X/Coordenada_Y Ost/Nord
    x_rd/y_rd XCOORD/YCOORD Easting(m)/Northing(m) E_LV95/N_LV95 Øst/Nord X_L93/Y_L93 x.km/y.km
    GK_Rechts/GK_Hoch coords.x1/coords.x2 EAST/NORTH nest_x/nest_y""".split()
GEOGRAPHIC = """decimalLongitude/decimalLatitude Longitud/Latitud Längengrad/Breitengrad
    Länge/Breite Долгота/Широта 经度/纬度 経度/緯度 GPS_Long/GPS_Lat LON_WGS84/LAT_WGS84 lng/lat
    Lon_E/Lat_N lengtegraad/breedtegraad LongitudeMeasure/LatitudeMeasure
    dec_long_va/dec_lat_va""".split()


@pytest.mark.parametrize("names", PROJECTED + GEOGRAPHIC)
def test_coordinates_are_known_by_their_names_wherever_they_stand(read, names):
    x, y = names.split("/")
    data = read(text({"zinc": ZINC, "lead": LEAD, y: Y, x: X}))
    assert (data.columns.coords, data.variables) == ((x, y), ("zinc", "lead"))
    assert data.lonlat == (names in GEOGRAPHIC)


@pytest.mark.parametrize(
    "written",
    [
        *("11°30'36\"W", "11° 30′ 36″ W", "W 11 30 36", "11:30:36W", "-11°30'36''", "11d30m36sW"),
        *("11°30.6'W", "11,51 W", "W11.51", "11.51° West", "−11.51°", "11-30-36w", "11º30’36”S"),
    ],
)
def test_angles_are_read_as_people_write_them(written):
    assert angle(written).value == pytest.approx(-11.51)


@pytest.mark.parametrize("written", ["11°75'W", "-11.5E", "N11.5W", "11.5°30'", "11.5 O", "W"])
def test_doubtful_angles_are_not_read(written):
    assert angle(written) is None


def test_a_coordinate_may_be_spread_over_columns(read):
    whole, minutes = X.astype(int), X % 1 * 60
    columns = {"lat": Y, "ns": "S", "lon_deg": whole, "lon_min": minutes, "ew": "W", "zinc": ZINC}
    data = read(text(columns))
    np.testing.assert_allclose(data.sites[data.rows.argsort()], -np.c_[X, Y])
    assert data.variables == ("zinc",) and data.notices == ()


def test_a_header_may_say_that_longitudes_count_west(read):
    data = read(text({"Longitude (°W)": X, "Latitude (°N)": Y, "zinc": ZINC}))
    np.testing.assert_allclose(data.sites[data.rows.argsort()], np.c_[-X, Y])
    assert "counts west" in data.notices[0]


def test_the_order_within_a_column_of_pairs_is_named_and_can_be_changed(read):
    content = text({"place": [f"{a:.3f}, {b:.3f}" for a, b in zip(X, Y, strict=True)], "v": ZINC})
    guessed, chosen = read(content), read(content, coords=["place 1", "place 2"])
    assert "latitude was taken to come first" in guessed.notices[0] and chosen.notices == ()
    assert read(content, coords="place") == guessed
    np.testing.assert_allclose(guessed.sites[guessed.rows.argsort()], np.c_[Y, X])
    np.testing.assert_allclose(chosen.sites[chosen.rows.argsort()], np.c_[X, Y])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lon": [f"{x} O" for x in X], "lat": Y}, "Row 2, column 'lon'.* as a coordinate"),
        ({"x": "unknown", "y": "unknown"}, "column 'x'"),
        ({"lon": "", "lat": ""}, "'lon' is named as a coordinate, but it is empty"),
        ({"WKT": ""}, "'WKT' is named as a coordinate, but it is empty"),
        ({"lat": Y, "other": X}, "no column is a longitude"),
        ({"WKT": "POLYGON ((0 0, 1 0, 1 1, 0 0))"}, "Row 2, column 'WKT'.* as one point"),
        ({"where": ["POINT (1 2)"] * (N - 1) + ["POINT (1 x)"]}, "Row 41, column 'where'"),
        ({"geom": "0101000020E6100000A"}, "'geom' looks like coordinates"),
        ({"MGRS": "32VNM9790042"}, "'MGRS' looks like coordinates"),
    ],
)
def test_coordinates_that_cannot_be_read_are_no_reason_to_take_others(read, columns, message):
    with pytest.raises(CofieldError, match=message):
        read(text(columns | {"zinc": ZINC, "lead": LEAD, "copper": COPPER}))


@pytest.mark.parametrize(
    "spare",
    [{"x": X, "y": Y}, {"E": X, "N": Y}, {"WKT": [f"POINT ({x}e3 {x})" for x in X]}],
    ids=lambda spare: next(iter(spare)),
)
def test_spare_coordinates_are_no_variables(read, spare):
    data = read(text(spare | {"lon": X, "lat": Y, "zinc": ZINC}))
    assert (data.columns.coords, data.variables) == (("lon", "lat"), ("zinc",))


def test_coordinates_taken_by_position_are_named_unless_they_were_chosen(read):
    content = text({"k": np.arange(1, N + 1), "a": X, "b": Y, "zinc": ZINC})
    assert "'a' and 'b' were taken, by their position alone" in read(content).notices[0]
    assert "position" not in str(read(content, coords=["a", "b"]))
    assert read(text({"k": np.arange(1, N + 1), "a": X, "zinc": ZINC})).columns.coords == ("k", "a")


def test_every_column_has_a_role_and_numbers_left_out_are_named(read):
    extra = {
        "Sample No": RANDOM.permutation(N) + 500,
        "N": COPPER,
        "zinc_sd": ZINC / 10,
        "k": np.arange(N) % 4,
        "Elevation (m)": X + Y,
        "z": -Y,
        "sampled": "2020-06-15",
        "rock": ["a", "b"] * (N // 2),
        "mass": [f"{value} mg" for value in LEAD],
        "blank": "",
    }
    data = read(text(SOIL | extra))
    assert list(roles(data).values()) == (
        "coordinate coordinate variable variable identifier variable unused unused covariate "
        "depth date unused unused unused".split()
    )
    assert "not used: 'Sample No', 'zinc_sd', 'k', 'z'. To use" in data.notices[0]
    assert "'mass' is not used" in data.notices[1]
    assert all(name in str(data) and reason in str(data) for name, _, reason in data.roles)


def test_an_unnamed_identifier_and_an_analyte_never_detected_are_no_variables(read):
    data = read(text({"Bore": RANDOM.permutation(100)[:N] + 1000, "Hg": "<0.1"} | SOIL))
    assert data.variables == ("zinc", "lead") and "'Bore', 'Hg'. To use" in data.notices[0]


@pytest.mark.parametrize("name", ["z", "depth", "elevation"])
def test_a_lone_height_is_the_variable(read, name):
    data = read(text({"x": X, "y": Y, name: ZINC}))
    assert data.variables == (name,) and not data.columns.covariates and not data.notices


def test_text_names_variables_only_if_it_varies_at_a_site(read):
    kinds = np.repeat(["a", "b"], N // 2)
    assert read(text({"x": X, "y": Y, "kind": kinds, "v": ZINC})).variables == ("v",)
    twice = {"x": np.tile(X[:20], 2), "y": np.tile(Y[:20], 2), "kind": kinds, "v": ZINC}
    assert read(text(twice)).variables == ("a", "b")


def test_dates_are_replicates_only_where_sites_are_revisited():
    dates = pd.to_datetime(np.repeat(["2020-06-01", "2020-06-02"], N // 2))
    survey = cofield.load_data(pd.DataFrame(SOIL | {"when": dates}))
    assert len(survey.replicates) == 1 and "differ in 'when' are pooled" in survey.notices[0]
    again = pd.DataFrame(SOIL | {"x": np.tile(X[:20], 2), "y": np.tile(Y[:20], 2), "when": dates})
    assert cofield.load_data(again).replicates == ("2020-06-01", "2020-06-02")


@pytest.mark.parametrize(
    ("footer", "rows"),
    [
        ("Mean,40,40,22,23\nStd. dev.,23,23,11,12\nn,40,40,40,40", "rows 42, 43, 44"),
        ("Summe:,,,900,910", "row 42"),
        (f",{X.sum():.1f},{Y.sum():.1f},{ZINC.sum():.1f},{LEAD.sum():.1f}", "row 42"),
        (f",{X.mean():.2f},{Y.mean():.2f},{ZINC.mean():.2f},{LEAD.mean():.2f}", "row 42"),
    ],
)
def test_summary_rows_are_left_out_and_named(read, footer, rows):
    names = [f"S{n}" if n != 5 else "Max" for n in range(N)]
    data = read(text({"site": names} | SOIL) + footer)
    assert len(data) == 2 * N and data.notices == (
        f"Left out, as a total or another summary: {rows}. "
        "Check that no measurement is among them.",
    )


@pytest.mark.parametrize("code", [-99, -9999, 999.9, 9999, 32767, 9.97e36, -3.4e38])
def test_fill_codes_of_either_sign_are_gaps(read, code):
    data = read(text(SOIL | {"lead": np.r_[code, code, LEAD[2:]]}))
    assert len(data) == 2 * N - 2 and data.notices[0].endswith("missing value: rows 2, 3.")


def test_nines_among_like_values_are_values(read):
    data = read(
        text(SOIL | {"zinc": np.r_[99, 99.9, 99, X[3:] + 18], "lead": np.r_[999, Y[1:] * 12]})
    )
    assert len(data) == 2 * N and data.notices == ()


def test_limits_are_read_with_any_decimal_mark_and_words_for_them_are_named(read):
    cells = ["< 0,5", "ND", "b.d.l.", "<LOD", *(f"{value}".replace(".", ",") for value in LEAD[4:])]
    data = read(text({"x": range(N), "y": 0, "lead": cells}))
    assert (len(data), data.value.min()) == (N - 3, 0.25)
    assert "ND or BDL state no limit, so they were taken as missing values: rows 3, 4, 5." in str(
        data
    )
    assert "biased" not in str(data)


def test_a_categorical_column_of_codes_is_a_factor():
    frame = pd.DataFrame(SOIL | {"soil": pd.Categorical(np.arange(N) % 3 + 1)})
    assert cofield.load_data(frame, covariates=["soil"]).levels == (("1", "2", "3"),)


def test_numbered_columns_are_no_observation():
    data = cofield.load_data(pd.DataFrame(pd.DataFrame(SOIL).to_numpy()))
    assert len(data) == 2 * N and data.variables == ("2", "3")


@pytest.mark.parametrize(
    ("name", "expected", "left_out"),
    [
        ("simulated-jumps.csv", "x y first second replicate", ""),
        ("simulated-line.csv", "x first second", ""),
        ("simulated-soil.csv", "easting northing zinc lead copper", ""),
        ("simulated-stations.csv", "x y temperature wetness elevation year", ""),
        ("simulated-weather.csv", "lon lat temperature pressure", ""),
        public("pnw_weather.csv", "lon lat pressure temperature", ""),
        public("argo_nz_300_1500.csv", "lon lat 300 1500 year", ""),
        public("argo2016_global.csv", "lon lat temp100 temp150 temp200", "'day'"),
        public("colorado_spring.csv", "lon lat tmin tmax ppt elev year", "'station'"),
        public(
            "meuse.csv",
            "x y cadmium copper elev",
            "'lead', 'zinc', 'dist', 'om', 'ffreq', 'soil', 'lime', 'dist.m'",
        ),
    ],
)
def test_clean_data_are_guessed_rightly_with_no_false_alarm(name, expected, left_out):
    example = ROOT / "assets" / "examples" / name
    data = cofield.load_data(example) if example.exists() else real_data.load(name)
    used = data.columns
    assert [
        *used.coords,
        *used.values,
        *used.covariates,
        *filter(None, [used.replicate]),
    ] == expected.split()
    alarms = [notice for notice in data.notices if not notice.startswith("Repeated sites")]
    unused = f"Columns of numbers that are not used: {left_out}. To use one, choose it as a "
    assert alarms == ([unused + "variable or a covariate."] if left_out else [])
