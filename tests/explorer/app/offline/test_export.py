"""What an export holds, and what it refuses. tests/browser/test_offline.py plays the files."""

import base64
import json
import pickle
import re

import pytest

from cofield import CofieldError
from cofield.cli import main
from cofield_explorer.app.controls.registry import at_step, with_edits
from cofield_explorer.app.offline.dialog import with_export
from cofield_explorer.app.offline.file import ON_THE_PAGE, check_size, export
from cofield_explorer.app.offline.sources import load_source
from cofield_explorer.app.offline.steps import on_its_own, steps_of
from cofield_explorer.state.lessons import lesson_from_dict, lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import ExportRequest
from tests.explorer.visiting import controls, download, uploaded
from tests.protocol import unpacked
from tests.support import ROOT


def small():
    return preset_settings("hu-2-positive").replace(nodes=400)


def content_of(html):
    packed = re.search(rb'octet-stream">([^<]*)', html)[1]
    return unpacked(base64.b64decode(packed))[0]


def steps_in(html):
    return content_of(html)["steps"]


@pytest.mark.parametrize("name", lessons())
def test_every_marked_control_moves_within_the_limits_of_the_page(name):
    lesson = lessons()[name]
    assert load_source(name)[0] is load_source(name.split("-")[0])[0] is lesson
    assert check_size(steps := steps_of(lesson, (), None), ON_THE_PAGE)
    assert [step.frame_count() > 1 for step in steps] == [s.control != "next" for s in lesson.steps]
    request = controls(at_step(preset_settings(), lesson, 0))["download"].apply("lesson.html")
    assert request.display.export == ExportRequest("lesson.html", lesson, started=True)


@pytest.mark.slow
def test_two_sliders_of_a_settings_file_give_a_grid_through_zero_and_the_start(tmp_path):
    (source := tmp_path / "s.json").write_bytes(download(small(), "settings.json"))
    words = ["--sliders", "b.1.1", "b.2.1", "--frames", "2", "--out", str(tmp_path / "p.html")]
    assert not main(["export", str(source), *words])
    (step,) = steps_in(html := (tmp_path / "p.html").read_bytes())
    across, up = (control["captions"] for control in step["controls"])
    assert "0" in up and up[step["controls"][1]["start"]] == "−1"
    assert len(step["frames"]) == len(across) * len(up)
    assert b"Copyright (c) Anaconda, Inc., and Bokeh Contributors" in html
    texts = json.dumps(content_of(html))
    assert "reference point" in texts and "click to move" not in texts


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing"], "the lessons are 1-range, 2-coupling"),
        (["1-range", "--sliders", "kappa.1"], "marks its own controls"),
        (["s.json", "--sliders", "kapa"], "there are .*kappa.1.1"),
        (["s.json", "--sliders", "b.2.1", "b.2.1"], "two different ones"),
        (["s.json", "--sliders", "b.2.1", "b.1.1", "--frames", "99"], "the limit is 2,000"),
        (["s.json", "--frames", "1"], "--frames"),
        (["list.json"], "list.json"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.json").write_bytes(download(small(), "settings.json"))
    (tmp_path / "list.json").write_text(json.dumps([1]))
    assert main(["export", *words, "--out", "p.html"]) == 1
    assert re.search(message, capsys.readouterr().err) and not (tmp_path / "p.html").exists()


def test_the_page_refuses_long_work_early():
    long = lesson_from_dict({"title": "Long", "steps": [{"text": "", "control": "size"}] * 20})
    with pytest.raises(CofieldError, match="frames, and the limit is 300"):
        with_export(small(), ExportRequest("lesson.html", long, started=True))
    with pytest.raises(CofieldError, match="would take over"):
        export(small(), limits=ON_THE_PAGE._replace(seconds=0))


@pytest.mark.slow
def test_an_own_table_is_announced_and_its_frames_are_small():
    table = (ROOT / "tests" / "cases" / "utm.csv").read_bytes()
    settings = with_edits(uploaded(preset_settings(), "open", table, "utm.csv"), {"tab": "data"})
    page = export(pickle.loads(pickle.dumps(on_its_own(settings))), ["nugget.1"], 2)
    assert "holds your data" in page.notices[0]
    without_data = export(small(), positions=2)
    assert not without_data.notices
    assert len(page.html) - len(without_data.html) < 50_000 * page.frames


@pytest.mark.slow
def test_steps_with_a_fit_a_refusal_or_no_frames_say_what_they_show():
    steps = [
        {"set": {**lessons()["9-ridge"].set, "fit": True, "step": "compare"}},
        {"set": {"preset": "cz-line", "nodes": 400}, "control": "shape"},
        {"set": {"nodes": 400, "tab": "code"}, "control": "outline"},
    ]
    lesson = lesson_from_dict({"title": "Odd", "steps": [each | {"text": ""} for each in steps]})
    page = export(pickle.loads(pickle.dumps(lesson)))
    compared, shapes, _ = steps_in(page.html)
    assert compared["frames"][""]["cards"][0]["title"] == "Models tried"
    assert {"problem" in frame for frame in shapes["frames"].values()} == {False, True}
    assert ["Code tab" in page.notices[0], "outline works only" in page.notices[1]] == [True, True]
