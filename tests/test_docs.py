import pkgutil
import re
import shlex
import shutil

import pytest

import cofield
from cofield.cli import main
from cofield.models import FAMILIES
from cofield_explorer.explore.base import Simulation
from cofield_explorer.state.presets import preset_settings
from tests.parameter_tables import with_tables
from tests.support import ROOT

PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
}
# The tutorials have tests of their own, which also check what they print.
EXAMPLES = [page for page in PAGES if page.parent.name != "tutorials"]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in EXAMPLES if "```python" in PAGES[p]], ids=lambda p: p.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cofield.cache, "max_bytes", cofield.cache.max_bytes)
    shutil.copy(ROOT / "assets" / "examples" / "simulated-soil.csv", tmp_path)
    names = {}
    exec("\n".join(blocks(PAGES[page], "python")), names)
    assert isinstance(names["model"], cofield.Model)


def test_command_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PAGES[ROOT / "docs" / "reference" / "commands.md"]
    (tmp_path / "model.json").write_text(
        blocks(PAGES[ROOT / "docs" / "reference" / "files.md"], "json")[0]
    )
    shutil.copy(ROOT / "assets" / "examples" / "simulated-soil.csv", tmp_path)
    assert {main(shlex.split(line)[1:]) for line in blocks(text, "sh")} == {0}


def test_parameter_tables_are_current():
    everything = "".join(PAGES.values())
    assert all(f"<!-- parameters: {family} -->" in everything for family in FAMILIES)
    assert with_tables(everything) == everything, "run python -m tests.parameter_tables"


def unknown_names(text):
    """The dotted names that start with `cofield` and lead to nothing."""
    unknown = []
    for name in re.findall(r"(?<![\w./])cofield(?:\.\w+)+", text):
        try:
            pkgutil.resolve_name(name)
        except (AttributeError, ImportError):
            unknown.append(name)
    return unknown


def test_every_documented_name_exists():
    assert unknown_names("\n".join(PAGES.values())) == []


def test_unknown_names_are_found():
    text = "`Mesh` is a Field.\n```\ncofield.load_fit(x.plot)\n```\nNow fit `cofield.cache.size`."
    assert unknown_names(f"{text} See cofield.fits.") == ["cofield.cache.size", "cofield.fits"]


def test_the_tests_that_need_public_data_are_listed():
    marked = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "tests").rglob("test_*.py")
        if re.search(r"pytest\.mark\.public_data", path.read_text(encoding="utf-8"))
    }
    listed = re.findall(r"^\| `(tests/\S+)` ", PAGES[ROOT / "docs" / "testing.md"], re.MULTILINE)
    assert set(listed) == marked


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), flags=re.MULTILINE)
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ], anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_table_is_one_to_markdown(page):
    for table in re.findall(r"(?:^\|.*\n)+", PAGES[page], flags=re.MULTILINE):
        header, rule, *rows = table.replace(r"\|", "").splitlines()
        assert re.fullmatch(r"(\| ?--- ?)+\|", rule), rule
        assert {row.count("|") for row in (header, *rows)} == {rule.count("|")}, header


def test_the_view_in_the_architecture_page_draws_a_simulation():
    exec("\n".join(blocks(PAGES[ROOT / "docs" / "architecture.md"], "python")), names := {})
    view, settings = names["ScatterView"](), preset_settings()
    numbers = view.compute(Simulation(settings))
    view.show(numbers, settings)
    assert list(view.drawer._source.data["y"]) == pytest.approx(numbers[1], rel=1e-6)
