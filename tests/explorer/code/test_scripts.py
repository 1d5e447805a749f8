"""The digits and colours of the Code tab."""

import re

import numpy as np
import pytest

import cofield
from cofield.models import as_nugget
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.tabs import compute
from cofield_explorer.code.digits import short_model, short_nugget
from cofield_explorer.code.highlighting import highlighted
from cofield_explorer.code.scripts import script
from cofield_explorer.data.grid import typical_covariates
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import controls, download, finished

LONG = re.compile(r"[\d.]{14,}")


@pytest.mark.slow
def test_a_fit_is_written_short_and_keeps_its_likelihood(monkeypatch, tmp_path):
    settings = with_edits(preset_settings(), {"tab": "data", "example": "simulated-weather"})
    settings = finished(settings, fit_job(settings)).replace(nodes=900)
    assert LONG.search(repr(settings.model))
    text = script(settings.replace(language="data"))
    assert not LONG.findall(text + script(settings.replace(shape="square")))
    monkeypatch.chdir(tmp_path)
    name = settings.loaded.source.name
    (tmp_path / name).write_bytes(download(settings, name))
    exec(text.partition("figure =")[0], found := {})
    exact = cofield.condition(settings.study, settings.data.fits[-1].fit)
    assert found["posterior"].log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-3)
    points, covariates = found["points"][found["inside"]], typical_covariates(settings.study)
    expected = exact.predict(points, covariates=covariates)
    assert np.abs((found["predicted"].mean - expected.mean) / expected.sd).max() < 1e-4


def test_rounding_keeps_a_model_at_its_bound_valid():
    loose = cofield.MultivariateMatern(sigma=[1, 0.1 + 0.2], kappa=[1, 1], nu=[0.5, 1.25])
    model = loose.with_nearest_rho([1])
    assert short_model(loose).sigma == (1, 0.3)
    with pytest.raises(cofield.CofieldError):
        model.replace(rho=[round(model.rho[0], 6)])
    assert short_model(model).rho == pytest.approx(model.rho) and short_model(model) != model
    nugget = as_nugget([1 / 3, 1], 2, 1 - 1e-7 / 3)
    assert short_nugget(nugget).sds == (0.333333, 1)
    assert 1 - short_nugget(nugget).correlation[0] == pytest.approx(1e-7 / 3, rel=0.01)


@pytest.mark.parametrize("filename", ["a.py", "a.R"])
def test_highlighting_keeps_every_character(filename):
    code = "\n# <b>note</b>\r\nif (x) f('</pre>\\' \ufeff é', 1.5e-3)\t'''\n\n"
    pieces = highlighted(code, filename)
    assert "".join(piece if isinstance(piece, str) else piece[2] for piece in pieces) == code
    marked = {piece[1]["class"]: piece[2] for piece in pieces if not isinstance(piece, str)}
    assert (marked["keyword"], marked["numeral"]) == ("if", "1.5e-3")
    assert marked["comment"].startswith("# <b>")


def test_one_variable_is_kriged():
    settings = with_edits(preset_settings(), {"fields": 1, "tab": "data", "simulate": True})
    offered = controls(settings.replace(step="tune"))["download"].details["options"]
    assert "kriging-mean.png" in [option["value"] for option in offered]
    code = settings.replace(tab="code", language="data")
    assert controls(code)["script"].apply(True).filename == "kriging.py"
    assert ["span", {"class": "keyword"}, "import"] in compute(code).numbers["script"]
