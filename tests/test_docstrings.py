"""Every exported name and public member has a NumPy-style docstring that fits its signature."""

import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import cofield
from cofield.lazy import cached_property


def public_api():
    """The exported functions and classes, and the methods and properties of those classes."""
    for name in cofield.__all__:
        thing = getattr(cofield, name)
        thing = thing if callable(thing) else type(thing)
        yield name, thing
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = getattr(thing, "__dataclass_fields__", ())
            for key, member in inspect.getmembers(thing):
                is_member = inspect.isroutine(member) or isinstance(member, PROPERTIES)
                if is_member and not key.startswith("_") and key not in fields:
                    yield f"{name}.{key}", member


PROPERTIES = property, cached_property
API = dict(public_api())


def faults(thing):
    """What is wrong with the docstring that `help` shows for `thing`."""
    text = thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)
    if not text or not (doc := NumpyDocString(text))["Summary"]:
        yield "no docstring"
        return
    if isinstance(thing, PROPERTIES) or thing is cofield.CofieldError:
        return
    signature = inspect.signature(thing)
    actual = {name: p for name, p in signature.parameters.items() if name != "self"}
    entries = [
        (name.strip(" *"), entry)
        for entry in doc["Parameters"] + doc["Other Parameters"]
        for name in entry.name.split(",")
    ]
    names = [name for name, _ in entries]
    yield from (f"{name} is not listed once" for name in actual if names.count(name) != 1)
    for name, entry in entries:
        if name not in actual:
            yield f"{name} is not in the signature"
            continue
        if not entry.type or not entry.desc:
            yield f"{name} lacks a type or a description"
        has_default = actual[name].default is not inspect.Parameter.empty
        if has_default and not re.search("default|optional", entry.type):
            yield f"{name} does not state its default"
    returns = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    if returns and not (doc["Returns"] or doc["Yields"]):
        yield "no Returns section"


@pytest.mark.parametrize("name", cofield.__all__)
def test_docstrings_fit_the_signatures(name):
    found = {key: list(faults(thing)) for key, thing in API.items() if key.split(".")[0] == name}
    assert {key: listed for key, listed in found.items() if listed} == {}


def test_every_kind_of_member_is_checked():
    kinds = {"fit", "System", "System.covariance", "System.resembling", "System.p", "Mesh.extent"}
    assert kinds | {"cache.clear"} <= set(API)


def test_each_kind_of_fault_is_noticed():
    def careless(omitted, bare, silent=1) -> int:
        """A summary.

        Parameters
        ----------
        bare : int
        silent : int
            A description.
        renamed : int
            A description.
        """

    assert list(faults(lambda: None)) == ["no docstring"]
    assert list(faults(careless)) == [
        "omitted is not listed once",
        "bare lacks a type or a description",
        "silent does not state its default",
        "renamed is not in the signature",
        "no Returns section",
    ]


def test_signatures_are_not_cluttered_by_expanded_array_types():
    callables = {k: v for k, v in API.items() if callable(v) and v is not cofield.CofieldError}
    expanded = re.compile("_SupportsArray|numpy.dtype|numpy._typing")
    assert [k for k, v in callables.items() if expanded.search(str(inspect.signature(v)))] == []
