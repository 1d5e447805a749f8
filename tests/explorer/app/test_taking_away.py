"""Links, files, figures and scripts."""

import base64
import csv
import io
import json
import warnings
import zipfile
import zlib
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy.io import mmread, netcdf_file

import cofield
from cofield import CofieldError
from cofield.io.export.handoff.gstools import gstools_code
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.documents import from_document, link_document, to_document, to_link
from cofield_explorer.app.tabs import compute
from cofield_explorer.code.scripts import script
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.explore.spectra import SpectraOptions
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.charts import explore_chart
from cofield_explorer.widgets.pixels import to_pixels
from tests.example_tables import FOLDER
from tests.explorer.visiting import controls, download, finished, uploaded
from tests.rscript import run_r
from tests.support import ROOT

matplotlib.use("agg")
NASTY = ["<script>alert(1)</script>", "=1+1 $\\x{$ '''"]
OUTLINE = (
    b"POLYGON ((500000 6000000, 500900 6000000, 500900 6000700, 500000 6000400, 500000 6000000))"
)


def with_nasty_table():
    rows = (FOLDER / "simulated-weather.csv").read_text().splitlines()[1:60]
    content = "\n".join([",".join(["lon", "lat", *NASTY]), *rows]).encode()
    return uploaded(preset_settings(), "drop", content, "it's\n.csv").replace(step="tune"), content


def edited(preset="opening", **edits):
    return with_edits(
        preset_settings(preset).replace(nodes=900),
        {key.replace("_", "."): v for key, v in edits.items()},
    )


SETTINGS = {
    "opening": lambda: edited(
        pin=True, kappa_1_1=0.2, seed=7, lock=True, b_2_1=0.3, coherence=True
    ).replace(reference=(0.2, 0.7)),
    "three on a line": lambda: edited(fields=3, shape="line", pair=(1, 2)),
    "sphere": lambda: edited("sphere"),
    "hard edge": lambda: edited("lake", mesh=True),
    "conditional": lambda: edited("cz-4", phase=True),
    "three scales": lambda: edited(
        "coregionalisation", scales=3, anisotropic="on", scale2_rho_1=0.1
    ),
    "non-stationary": lambda: edited("trend-range").replace(reference=(0.1, 0.5)),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_link_and_a_file_hold_the_whole_setting(name):
    settings = SETTINGS[name]()
    assert from_document(link_document(to_link(settings))) == settings
    assert uploaded(preset_settings(), "open", download(settings, "settings.json")) == settings
    assert len(to_link(settings)) < 1500


def test_a_link_holds_an_example_but_nothing_uploaded():
    example = edited(
        tab="data",
        example="simulated-stations",
        nugget_1=0.2,
        replicate="2002",
        layer="sd",
        direction="along 60°",
    )
    ours, theirs = (
        compute(s).numbers for s in (example, from_document(link_document(to_link(example))))
    )
    np.testing.assert_array_equal(ours["cokriging"].values, theirs["cokriging"].values)
    np.testing.assert_array_equal(
        *(each["variograms"].curves[0, 1].expected for each in (ours, theirs))
    )

    for settings in (with_nasty_table()[0], uploaded(preset_settings(), "outline", OUTLINE)):
        document = link_document(to_link(settings))
        assert document["withheld"] and from_document(document).model == settings.model
        assert not any(
            word in json.dumps(document) for word in ("script", "1+1", "csv", "POLYGON", "500000")
        )
    assert (
        uploaded(preset_settings(), "open", download(settings, "settings.json")).region
        == settings.region
    )


def packed(document):
    return "1." + base64.urlsafe_b64encode(zlib.compress(json.dumps(document).encode())).decode()


GOOD = link_document(to_link(preset_settings()))


@pytest.mark.parametrize(
    "link",
    [
        to_link(preset_settings())[:-9],
        "2" + to_link(preset_settings())[1:],
        "1.é",
        "nonsense",
        packed([1]),
        packed({"padding": " " * 10**6}),
        *(
            packed(GOOD | {key: value})
            for key, value in {
                "nodes": 10**9,
                "size": "big",
                "pair": [0, 5],
                "tab": "x",
                "reference": [2],
                "spans": 3,
                "shape": "data",
                "limits": [[1]],
                "data": {"example": "../x"},
                "seed": True,
            }.items()
        ),
    ],
    ids=lambda link: link[-12:],
)
def test_a_damaged_link_is_refused_plainly(link):
    with pytest.raises(CofieldError):
        from_document(link_document(link))


def test_what_was_stored_with_format_1_still_opens():
    """Never regenerate these files: add new ones beside them."""
    folder = ROOT / "tests" / "released"
    settings = from_document(link_document((folder / "link-1.txt").read_text().strip()))
    assert (settings.model.kappa[0][0], settings.pinned.kappa[0][0], settings.seed) == (0.2, 0.1, 7)
    with_data = uploaded(preset_settings(), "open", (folder / "settings-1.json").read_bytes())
    fit = cofield.load_fit(folder / "fit-1.json")
    assert (with_data.model, with_data.loaded.nuggets) == (fit.model, fit.nuggets)
    assert cofield.condition(
        fit.study(with_data.study.data), fit.model, fit.nuggets
    ).log_likelihood == pytest.approx(fit.log_likelihood)


@pytest.mark.parametrize("name", ["settings-1", "settings-1-explore", "settings-1-data"])
def test_released_settings_are_written_again_as_they_were(name):
    content = (ROOT / "tests" / "released" / f"{name}.json").read_bytes()
    old = json.loads(content)
    assert to_document(from_document(old), with_outline=True) == old


@pytest.mark.parametrize("name", ["link-1", "link-1-explore", "link-1-data", "link-1-symbols"])
def test_released_links_are_written_again_as_they_were(name):
    old = link_document((ROOT / "tests" / "released" / f"{name}.txt").read_text().strip())
    old.pop("withheld", None)  # it says that the link's author had an outline
    assert link_document(to_link(from_document(old))) == old


def test_released_settings_set_the_controls_that_they_did():
    def values(name, **display):
        content = (ROOT / "tests" / "released" / f"settings-1-{name}.json").read_text()
        settings = from_document(json.loads(content)).replace(**display)
        return {key: control.details.get("value") for key, control in controls(settings).items()}

    on = "pin lock coherence match mesh sd log_tails projector dark full.spectra sliders".split()
    expected = dict.fromkeys(on, True) | {"pair": "(1, 2)", "seed": 7, "nodes": 900}
    assert values("explore").items() >= expected.items()
    expected = {"layer": "sd", "replicate": "2002", "direction": str(np.pi / 3), "nugget.1": 0.2}
    assert values("data", step="tune").items() >= expected.items()
    expected = {"prior": "pc", "method": "mesh", "data_nodes": 800, "status.rho.1": "fixed"}
    assert values("data").items() >= expected.items()


def run(text, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.gcf().canvas.draw() or pyplot.close("all"))
    exec(text, names := {})
    return names


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_the_script_reproduces_what_is_on_screen(name, monkeypatch):
    settings = SETTINGS[name]().with_options(SpectraOptions, spectral="spectra")
    found, shown = run(script(settings), monkeypatch), compute(settings)
    for values, pixels in (
        (found["sample"], shown.numbers["fields"].values),
        (found["correlation"], shown.numbers["correlations"].maps),
    ):
        drawn = to_pixels(values, found["mesh"], explore_chart(settings), pixels.shape[-1])
        np.testing.assert_allclose(drawn, pixels, atol=1e-4 * np.nanmax(np.abs(pixels)))
    np.testing.assert_allclose(
        found["spectrum"][:, 0, 0].real, shown.numbers["spectra"].solid[0, 0], rtol=1e-4
    )
    marginal = shown.numbers["marginals"].fields[1]
    np.testing.assert_allclose(
        found["density"][1],
        np.interp(found["x"][1], marginal.x, marginal.density),
        atol=0.01 * marginal.density.max(),
    )


def test_the_data_script_runs_and_names_stay_text(monkeypatch, tmp_path):
    settings, content = with_nasty_table()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's\n.csv").write_bytes(content)
    found = run(script(settings.replace(language="data")), monkeypatch)
    assert found["data"].variables == tuple(NASTY)
    assert found["posterior"].log_likelihood == pytest.approx(
        compute(settings).numbers["log_likelihood"], abs=1e-3
    )


@pytest.mark.parametrize(
    "model",
    [
        cofield.MaternSPDE(
            sigma=[2, 0.5],
            kappa=[0.3, 0.1],
            alpha=[1.6, 3],
            rho=[1],
            anisotropy=2.5,
            anisotropy_angle=0.4,
        ),
        cofield.MultivariateMatern(d=1, sigma=[2, 0.5], kappa=[0.3, 0.3], nu=[0.5, 2]),
        cofield.System(b=[[2, 0], [0, 0.5]], kappa=[[0.2, 0], [0, 0.4]], noise_alpha=[1, 0]),
    ],
    ids=lambda model: model.family,
)
def test_the_gstools_code_has_our_covariances(model):
    with warnings.catch_warnings(action="ignore"):
        exec(gstools_code(model, [0.3, 0]), found := {})
    lags = np.array([0.5, 3, 12])
    for i, angle in np.ndindex(2, model.d):
        theirs = found[f"field_{i + 1}"].cov_spatial(
            np.outer([np.cos(angle), np.sin(angle)][: model.d], lags)
        )
        np.testing.assert_allclose(theirs, model.covariance(lags, angle)[:, i, i], rtol=1e-4)
    assert found["field_1"].nugget == pytest.approx(0.09)


@pytest.mark.slow
def test_the_gstat_script_runs_on_the_saved_data(tmp_path):
    settings = with_nasty_table()[0].replace(tab="code", language="gstat")
    table = controls(settings)["observations"].apply(None)
    (tmp_path / "observations.csv").write_bytes(table.content)
    code = script(settings) + "write.table(predicted[-1], row.names = FALSE, col.names = FALSE)"
    rows = np.loadtxt(run_r(code, tmp_path).splitlines()[-900:])
    ours = cofield.condition(settings.study, settings.model, settings.loaded.nuggets)
    expected = ours.predict(rows[:, :2])[1]
    np.testing.assert_allclose(rows[:, 2:4].T, [expected.mean, expected.sd**2], 1e-3, 1e-3)


def test_a_script_says_what_it_lacks():
    assert "correlations differ" in script(preset_settings("hu-8").replace(language="inla"))
    assert "no equivalent" in script(preset_settings().replace(language="ngme2"))
    assert "observations" not in controls(preset_settings().replace(tab="code", language="gstat"))


def test_fields_come_with_the_visitors_own_coordinates():
    settings = uploaded(edited(), "outline", OUTLINE)
    table = np.genfromtxt(io.BytesIO(download(settings, "fields.csv")), delimiter=",", names=True)
    assert (table["x"].min(), table["y"].max()) == pytest.approx((500_000, 6_000_700), abs=15)
    field = cofield.Field(settings.model, settings.region.mesh(900, settings.domain.extension))
    np.testing.assert_allclose(table["field_2"], field.sample(1)[1, field.mesh.inside], atol=1e-3)
    with netcdf_file(io.BytesIO(download(settings, "fields.nc"))) as file:
        np.testing.assert_allclose(file.variables["field_2"][:], table["field_2"])
        assert file.variables["field_2"].coordinates == b"x y"
    archive = zipfile.ZipFile(io.BytesIO(download(settings, "matrices.zip")))
    precision = mmread(io.BytesIO(archive.read("precision.mtx")))
    np.testing.assert_allclose(
        precision @ field.covariance(5)[0].ravel(), np.eye(precision.shape[0])[5], atol=1e-7
    )
    assert archive.read("nodes.csv").count(b"\n") == len(field.mesh) + 1


def test_predictions_scores_and_fits_are_exported_and_names_stay_text():
    settings = with_nasty_table()[0]
    settings = finished(settings, fit_job(settings))
    header, first, *rest = csv.reader(io.StringIO(download(settings, "predictions.csv").decode()))
    assert header[2::3] == [f"{NASTY[0]}_mean", f"'{NASTY[1]}_mean"]
    expected = cofield.condition(settings.study, current_fit(settings)).predict(
        np.array(first[:2], float)
    )
    assert float(first[2]) == pytest.approx(expected.mean[0, 0])
    with netcdf_file(io.BytesIO(download(settings, "predictions.nc"))) as file:
        variable = next(v for v in file.variables.values() if v.long_name.decode() == header[2])
        assert (
            variable.dimensions == ("lat", "lon")
            and np.isfinite(variable[:]).sum() == len(rest) + 1
        )
    assert [
        row["variable"]
        for row in csv.DictReader(io.StringIO(download(settings, "scores.csv").decode()))
    ] == [NASTY[0], f"'{NASTY[1]}"]

    reopened = uploaded(with_nasty_table()[0], "open", download(settings, "fit.json"))
    assert current_fit(reopened) == current_fit(settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["opening", "three on a line", "hard edge", "three scales", "tune", "estimates", "check"],
)
def test_every_view_is_printed(name):
    if name in SETTINGS:
        settings = SETTINGS[name]()
    else:
        settings = with_edits(with_nasty_table()[0], {"step": name.capitalize()})
    names = [option["value"] for option in controls(settings)["download"].details["options"]]
    for figure in (n for n in names if n.endswith(".svg")):
        drawing = ElementTree.fromstring(download(settings, figure))
        tags = [element.tag.rpartition("}")[2] for element in drawing.iter()]
        assert tags.count("path") > 20 and "script" not in tags
    picture = pyplot.imread(
        io.BytesIO(download(settings, next(n for n in names if n.endswith(".png"))))
    )
    assert picture.shape[1] >= 1500 and picture[..., :3].std() > 0.05


def test_a_printed_map_says_which_layer_it_is():
    settings = with_edits(with_nasty_table()[0], {"layer": "sd"})
    assert b"predictive standard deviation" in download(settings, "cokriging-sd.svg")
