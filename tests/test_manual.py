"""The site that `make docs` builds. tests/browser/test_help.py opens it in a browser."""

import html
import inspect
import re
import shutil
import subprocess
import tomllib

import pytest
from numpydoc.docscrape import NumpyDocString

import cofield
from manual.building import build_site
from tests.support import ROOT


def listed_pages(entry):
    if isinstance(entry, str):
        return [entry]
    entries = entry.values() if isinstance(entry, dict) else entry
    return [page for each in entries for page in listed_pages(each)]


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


@pytest.fixture(scope="module")
def reference(built_manual):
    """The HTML of each object in the reference, by its anchor."""
    pages = (page.read_text(encoding="utf-8") for page in built_manual.glob("reference/api-*.html"))
    _, *parts = re.split(r'<h\d id="(cofield\.[\w.]+)"', "".join(pages))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_the_navigation_lists_every_page_once():
    config = tomllib.loads((ROOT / "manual" / "zensical.toml").read_text(encoding="utf-8"))
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert sorted(listed_pages(config["project"]["nav"])) == sorted(pages)


def test_the_reference_has_every_public_name(reference):
    members = "Rectangle.mesh", "Model.ranges", "Posterior.predict"
    assert {f"cofield.{name}" for name in (*cofield.__all__, *members)} - set(reference) == set()


def test_the_index_of_the_reference_names_what_each_page_holds():
    folder = ROOT / "docs" / "reference"
    rows = re.findall(r"\((api-\w+\.md)\) \|(.*)", (folder / "api.md").read_text(encoding="utf-8"))
    index = {name: page for page, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert sorted(index) == sorted(cofield.__all__)
    for name, page in index.items():
        assert f"::: cofield.{name}\n" in (folder / page).read_text(encoding="utf-8")


def test_the_reference_lists_each_argument_as_help_does(reference):
    for name in cofield.__all__:
        if callable(thing := getattr(cofield, name)):
            shown = text_of(reference[f"cofield.{name}"])
            for entry in NumpyDocString(inspect.getdoc(thing))["Parameters"]:
                kind = re.sub(r", (optional|default.*)$", "", entry.type)
                assert f"{entry.name.split(', ')[0]} ({kind}" in shown, (name, entry.name)


def test_no_latex_is_left_in_the_text(built_manual):
    for page in built_manual.rglob("*.html"):
        prose = re.sub(r"(?s)<(code|script)\b.*?</\1>", "", page.read_text(encoding="utf-8"))
        assert re.findall(r".{0,30}[\\$].{0,30}", text_of(prose)) == [], page.name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[a link](missing.md)", "page does not exist"),
        ("[a link](#missing)", "anchor does not exist"),
        (r"$\kapa^2$", "kapa"),
    ],
)
def test_a_fault_stops_the_strict_build(text, complaint, tmp_path, capfd):
    for name in ("manual", "assets/web"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text(f"# Title\n\n{text}\n")
    with pytest.raises(subprocess.CalledProcessError):
        build_site(tmp_path / "site", strict=True, root=tmp_path)
    assert complaint in "".join(capfd.readouterr())
