"""Other layers treat all families alike, and inference knows nothing of sliders."""

import ast

import cofield
from tests.support import ROOT

CORE = ROOT / "core/cofield"


def subclass_names(base):
    return {name for c in base.__subclasses__() for name in (c.__name__, *subclass_names(c))}


def names_in(tree):
    """The variables, attributes and imports that some code refers to."""
    keys = {ast.Name: "id", ast.Attribute: "attr", ast.alias: "name"}
    return {getattr(node, keys[type(node)]) for node in ast.walk(tree) if type(node) in keys}


def families_tested(source):
    """The subclasses of Model that `source` checks for, by a call or in a match statement."""
    tested = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            tested |= names_in(node.args[1])
        elif isinstance(node, ast.MatchClass):
            tested |= names_in(node.cls)
    return tested & subclass_names(cofield.Model)


def test_a_test_of_the_family_is_noticed():
    source = "isinstance(m, cofield.System | SpdeModel | Model)\nmatch m:\n case Conditional(): 0"
    assert families_tested(source) == {"System", "SpdeModel", "Conditional"}


def test_only_the_models_test_for_a_family():
    paths = {*CORE.rglob("*.py"), *(CORE.parents[1] / "explorer").rglob("*.py")}
    paths -= set((CORE / "models").rglob("*.py"))
    found = {path: families_tested(path.read_text(encoding="utf-8")) for path in paths}
    assert found
    assert {path: names for path, names in found.items() if names} == {}


def test_inference_does_not_use_the_sliders():
    sources = [path.read_text(encoding="utf-8") for path in (CORE / "inference").rglob("*.py")]
    used = set().union(*(names_in(ast.parse(source)) for source in sources))
    assert "scalar_parameters" in used
    assert used & {"sliders", "slider_for", "Slider", "Span"} == set()
