"""The tutorials run as they are written, and print what they show."""

import json
import re
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
import rasterio

from cofield_explorer.app.controls.registry import at_step
from cofield_explorer.state.lessons import lesson_from_dict
from cofield_explorer.state.presets import preset_settings
from tests.browser.driver import SERVE, server
from tests.manual import pictures, tutorials
from tests.support import ROOT

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a tutorial in an empty folder, and compares its output with what it shows."""
    monkeypatch.chdir(tmp_path)

    def run(name, tolerance, ignored=""):
        found, advice = tutorials.run(name), f"run python -m tests.manual {name}"
        texts = [re.sub(ignored, "", text) for text in (found.text, tutorials.TEXTS[name])]
        printed, shown = (NUMBER.sub("#", text).split() for text in texts)
        assert printed == shown, advice
        for printed, shown in zip(*map(NUMBER.findall, texts), strict=True):
            last_digit = 10.0 ** -len(shown.partition(".")[2]) if "." in shown else 0
            expected = pytest.approx(float(shown), rel=tolerance, abs=1.5 * last_digit)
            assert float(printed) == expected, advice
        return found

    return run


@pytest.mark.slow
def test_parameters(follow):
    follow("parameters", 0)


@pytest.mark.slow
def test_python_and_the_commands_write_the_same_geotiff(follow):
    follow("geotiff", 0.01)
    with rasterio.open("soil.tif") as ours, rasterio.open("soil-by-command.tif") as theirs:
        assert ours.crs == theirs.crs == "EPSG:32632" and ours.transform == theirs.transform
        np.testing.assert_allclose(ours.read(), theirs.read(), rtol=1e-3, atol=1e-4)


@pytest.mark.slow
def test_heavy_tails(follow):
    # A sampler's path depends on rounding, so another machine in effect has another seed. The NIG
    # fits' output is therefore checked for what the text concludes from it.
    sampled = r"(?<=converged True).*\n(    .*\n)*|(?<=, NIG ).*|(?<=NIG minus Gaussian: ).*"
    names = follow("heavy-tails", 0.01, sampled).names
    nig, gaussian = names["nig"], names["gaussian"]
    eta = nig["abrupt"].estimates["eta.1"]
    assert eta.interval[0] < 0.1 < eta.interval[1] < 1
    assert "cannot be told from a Gaussian" in " ".join(nig["even"].notices)
    share = {name: nig[name].scores["y"].crps / gaussian[name].scores["y"].crps for name in nig}
    assert share["abrupt"] < 0.97 and share["even"] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_lecture_is_served_and_exported_and_its_numbers_are_right(follow):
    found = follow("lecture", 0.1)
    entries = json.loads(Path("lessons", "alike.json").read_text(encoding="utf-8"))
    for n, step in enumerate(entries["steps"]):
        model = at_step(preset_settings(), lesson_from_dict(entries), n).model
        stated = re.search(r"correlation is (?:only )?(\d(?:\.\d+)?)", step["text"])[1]
        assert model.correlation()[0, 1] == pytest.approx(float(stated), abs=0.005)
    assert entries["title"] in Path("alike.html").read_text(encoding="utf-8")

    rehearsal, lecture = found.servers
    assert lecture[: len(rehearsal)] == rehearsal  # so one start tries all the options
    local = ["--address", "127.0.0.1", "--port", "0"]  # the last of each option counts
    with server([*SERVE, *lecture[1:], *local]) as (url, _), urlopen(url) as page:
        assert page.status == 200


@pytest.mark.parametrize("name", tutorials.NOTEBOOKS)
def test_the_notebook_is_current_and_holds_all_the_code(name):
    text = tutorials.TEXTS[name]
    stored = json.loads((tutorials.FOLDER / f"{name}.ipynb").read_bytes())
    assert stored == json.loads(tutorials.notebook(text)), "run python -m tests.manual notebooks"
    code = ["".join(cell["source"]) for cell in stored["cells"] if cell["cell_type"] == "code"]
    assert code == re.findall(r"```python\n(.*?)\n```", text, flags=re.DOTALL)
    assert f"]({name}.ipynb)" in text


def test_every_picture_is_shown():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    shown = set(re.findall(r"pictures/([\w-]+\.png)\)", manual))
    assert {path.name for path in pictures.FOLDER.iterdir()} == shown
