import json

import pytest

from cofield import CofieldError, load_model, model_from_dict, model_to_dict, save_model
from tests.support import REFERENCE, SPDE_CASES, reference_model

GOOD = REFERENCE["matern_plane"]["model"]


@pytest.mark.parametrize("name", SPDE_CASES)
def test_a_saved_model_opens_unchanged(name, tmp_path):
    model = reference_model(name)
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model
    assert REFERENCE[name]["model"].items() <= model_to_dict(model).items()


def test_defaults():
    model = model_from_dict({"family": "system", "b": [[1, 0], [0, 1]], "kappa": [[2, 0], [0, 3]]})
    assert (model.rho, model.theta, model.noise, model.mixing) == ((0,), (0,), "gaussian", "nig")
    assert (model.d, model.noise_alpha, model.noise_kappa) == (2, (0, 0), (2, 3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    text = json.dumps(GOOD | {"noise": "Gaussian"}, indent=2).replace("\n", "\r\n")
    (tmp_path / "model.json").write_bytes(text.encode(encoding))
    assert load_model(tmp_path / "model.json") == model_from_dict(GOOD)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "Not valid JSON"),
        ('{"family": "system",\n "b": [1,,]}', "line 2, column 10"),
        ("[1, 2]", "must be a JSON object"),
        ("{}", "'family' is missing"),
        ('{"family": ["system"]}', "family must be one of"),
        ('{"family": "system", "b": [[1]]}', "'kappa' is missing"),
        ('{"family": "system", "family": "system"}', "'family' is given twice"),
        (json.dumps(GOOD | {"kapa": [1, 1]}), "Unknown key 'kapa'.*did you mean 'kappa'"),
        (json.dumps(GOOD | {"format": 2}), "format must be 1"),
        (json.dumps(GOOD | {"kappa": [float("nan"), 1]}), "κ₁.*finite"),
        (json.dumps(GOOD | {"sigma": None}), "sigma must be a list"),
        (json.dumps(GOOD | {"sigma": [1] * 101}), "1 to 100 fields"),
        (b"\x89PNG\r\n\x1a\n\xff", "cannot be read as JSON"),
        pytest.param("[" * 100_000, "cannot be read as JSON", id="deep"),
        pytest.param(" " * 2**21, "at most 1 MiB", id="large"),
    ],
)
def test_a_malformed_file_gets_one_plain_line(content, message, tmp_path):
    path = tmp_path / "bad.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(CofieldError, match=f"bad.json: .*{message}") as caught:
        load_model(path)
    assert "\n" not in str(caught.value)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    path.write_text("old")

    def run_out_of_space(draft, *_, **__):
        draft.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_text", run_out_of_space)
    with pytest.raises(CofieldError, match="No space left"):
        save_model(model_from_dict(GOOD), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_fit_longer_than_a_model_file_may_be_still_gives_its_model(tmp_path):
    fit = {"model": GOOD, "log_likelihood": None, "notices": [" " * 2**21]}
    (tmp_path / "fit.json").write_text(json.dumps(fit))
    assert load_model(tmp_path / "fit.json") == model_from_dict(GOOD)
