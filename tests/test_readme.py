"""What the README and the citation file repeat from elsewhere."""

import re
import tomllib

from tests.support import ROOT


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def sections(text):
    """The text under each second-level heading, by its anchor."""
    _, *parts = re.split(r"(?m)^## (.*)", text)
    anchors = (re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in parts[::2])
    return dict(zip(anchors, parts[1::2], strict=True))


def figures(text):
    return set(re.findall(r"\d+(?:[.,]\d+)*", re.sub(r"\]\(.*?\)", "", text)))


def test_each_figure_of_speed_is_in_the_section_that_it_links_to():
    measured = sections(read("docs/performance.md"))
    _, *claims = sections(read("README.md"))["speed"].split("\n- ")
    assert claims
    for claim in claims:
        (anchor,) = re.findall(r"docs/performance\.md#([\w-]+)", claim)
        assert figures(claim) and figures(claim) <= figures(measured[anchor]), claim


def test_the_limits_are_those_of_the_manual():
    stated = figures(sections(read("README.md"))["limits"])
    assert stated and stated <= figures(read("docs/reference/limits.md"))


def test_the_citation_names_this_version_and_licence():
    project, lines = tomllib.loads(read("pyproject.toml"))["project"], read("CITATION.cff")
    assert {f"{key}: {project[key]}" for key in ("version", "license")} <= set(lines.splitlines())
