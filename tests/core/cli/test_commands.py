import json
import socket

import numpy as np
import pytest
from scipy.io import netcdf_file

import cofield
from cofield.cli import main
from cofield_explorer.state.presets import preset_settings, presets
from tests.support import REFERENCE, SPDE_CASES, reference_model, scaled_error


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a scratch folder that holds each reference model as NAME.json."""
    monkeypatch.chdir(tmp_path)
    for name, case in REFERENCE.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(case["model"]))

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize("name", REFERENCE)
def test_describe_gives_the_reference_values(run, name):
    case = REFERENCE[name]
    options = [
        f"--{key} {' '.join(map(str, case[key]))}"
        for key in ("lags", "wavenumbers", "x")
        if key in case
    ]
    status, out, err = run(f"describe {name}.json {' '.join(options)} --json")
    assert (status, err) == (0, "")
    found = json.loads(out)
    for key in case.keys() & {"covariance", "spectrum", "density", "sd", "dependence_matrix"}:
        assert scaled_error(found[key], case[key]) < 1e-4
    for moments, expected in zip(found["moments"], case.get("moments", []), strict=False):
        assert moments == pytest.approx(expected, rel=1e-4)


def test_describe_takes_negative_numbers_in_any_notation(run):
    _, out, _ = run("describe matern_line.json --lags -2 -5e-1 -.1 --x -1E+0 --json")
    assert (json.loads(out)["lags"], json.loads(out)["x"]) == ([-2, -0.5, -0.1], [-1])


def test_describe_for_people(run):
    status, out, _ = run("describe system_nig_G4.json")
    assert status == 0
    assert all(text in out for text in ("skewness", "2.20563", "C₁₂", "S₂₂", "Density"))


def test_an_infinite_moment_is_null_in_json(run, tmp_path):
    cofield.save_model(
        reference_model("nig_plane_G4").replace(alpha=[1.4, 2]), tmp_path / "rough.json"
    )
    assert json.loads(run("describe rough.json --json")[1])["moments"][0]["excess_kurtosis"] is None


def read_columns(path):
    if path.suffix == ".csv":
        return np.genfromtxt(path, delimiter=",", names=True)
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return dict(arrays)
    with netcdf_file(path, mmap=False) as file:
        return {name: variable[:] for name, variable in file.variables.items()}


@pytest.mark.parametrize("ending", ["csv", "npz", "nc"])
def test_simulate_writes_what_the_library_draws(run, tmp_path, ending):
    status, _, err = run(
        f"simulate system_nig_G4.json --seed 7 --out x.{ending} --region -50 0 50 60 --nodes 3000"
    )
    assert (status, err) == (0, "")
    mesh = cofield.Rectangle(-50, 0, 50, 60).mesh(3000)
    sample = cofield.Field(reference_model("system_nig_G4"), mesh).sample(7)
    columns = read_columns(tmp_path / f"x.{ending}")
    found = [columns[name] for name in ("x", "y", "field_1", "field_2")]
    np.testing.assert_allclose(found, np.vstack([mesh.nodes.T, sample])[:, mesh.inside], rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", SPDE_CASES)
def test_simulate_chooses_an_adequate_mesh(run, tmp_path, name):
    status, _, err = run(f"simulate {name}.json --seed 1 --out x.npz")
    assert (status, err) == (0, "")
    assert np.isfinite(read_columns(tmp_path / "x.npz")["field_2"]).all()


def test_simulate_warns_and_shows_progress(run):
    _, _, err = run(
        "simulate matern_line.json --out x.npz --nodes 100000 --region 0 1e5 --extension 1"
    )
    assert all(text in err for text in ("Solving on", "too coarse", "too narrow"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("describe missing.json", "Cannot read missing.json"),
        ("describe .", "Cannot read ."),
        ("describe matern_line.json --lags nan", "lags must be finite"),
        ("describe matern_line.json --lags far", "--lags: invalid float"),
        ("simulate matern_line.json", "required: --out"),
        ("simulate matern_line.json --out x.xyz", "must end in .csv"),
        ("simulate matern_line.json --out nowhere/x.csv", "Cannot write nowhere/x.csv"),
        ("simulate matern_line.json --out x.csv --seed -1", "seed must be"),
        ("simulate matern_line.json --out x.csv --nodes 99999999999", "nodes must be"),
        ("simulate matern_plane.json --out x.csv --region 0 1", "XMIN YMIN XMAX YMAX"),
        ("serve --port 70000", "--port must be"),
        ("dance", "invalid choice"),
    ],
)
def test_errors_are_one_line_on_stderr(run, line, message):
    status, out, err = run(line)
    assert status != 0 and out == ""
    assert message in err and err.count("\n") == 1


def test_a_port_in_use_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, err = run(f"--port {port} --no-browser")
    assert status == 1 and f"Port {port} is in use" in err


def test_version_names_the_solver(run, solver):
    assert solver in run("--version")[1].lower()


@pytest.mark.parametrize(
    "key", [key for key in presets() if not key.startswith(("hu-", "bw-", "norway"))]
)
def test_every_family_and_option_is_described_and_simulated(run, tmp_path, key):
    model = preset_settings(key).model
    cofield.save_model(model, tmp_path / "m.json")
    assert cofield.load_model(tmp_path / "m.json") == model
    found = json.loads(
        run("describe m.json --lags -3 --wavenumbers 0.02 --direction 1 --position -1 --json")[1]
    )
    local = model.local(-1)
    np.testing.assert_allclose(found["covariance"], local.covariance([-3], 1))
    spectrum = found["spectrum"] + 1j * np.array(found["spectrum_imaginary"])
    np.testing.assert_allclose(spectrum, local.spectrum([0.02], 1))
    assert ("local version" in run("describe m.json")[1]) == (not model.stationary)
    assert run("simulate m.json --out x.npz --nodes 2500")[0] == 0
    assert 0.3 < read_columns(tmp_path / "x.npz")["field_1"].std() / model.sd()[0] < 3


def test_simulate_on_an_outline_and_on_the_sphere(run, tmp_path):
    (tmp_path / "bow.wkt").write_text("POLYGON ((200 0, 300 100, 300 0, 200 100, 200 0))")
    _, _, err = run("simulate system_positive.json --outline bow.wkt --out x.npz --nodes 2000")
    columns = read_columns(tmp_path / "x.npz")
    assert "repaired" in err and (np.abs(columns["y"] - 50) <= np.abs(columns["x"] - 250) + 1).all()
    run("simulate system_positive.json --sphere 30 --out x.npz --nodes 2000")
    assert np.abs(read_columns(tmp_path / "x.npz")["x"]).max() == pytest.approx(180)
