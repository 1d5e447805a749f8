"""Promise 1: a program written against a release keeps working. Additions are allowed."""

import json

import pytest

import cofield
from tests.promises.api import find, flags, signature
from tests.support import ROOT

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in (ROOT / "tests/released").glob("api-*.json")
}
BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def breaks(old, new):
    """The ways in which a call that suited the signature `old` could fail or change under `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind in BY_POSITION and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"{name} has another default"
    for name, kind, default in new:
        if default == "required" and "VAR" not in kind and name not in [row[0] for row in old]:
            yield f"{name} is newly required"


def test_each_kind_of_break_is_noticed():
    old = signature(lambda a, b=1, *, c=2, d=3: None)
    assert list(breaks(old, signature(lambda a=0, b=1, c=2, *, d=3, e=4: None))) == []
    assert list(breaks(old, signature(lambda a, *, b=1, c=5, e: None))) == [
        "b has moved",
        "c has another default",
        "d is gone",
        "e is newly required",
    ]


@pytest.mark.parametrize("release", sorted({"api-bc1f885", *RELEASES}))
class TestRelease:
    def test_names_and_signatures(self, release):
        names = RELEASES[release]["names"]
        assert {name for name in names if "." not in name} <= set(cofield.__all__)
        now = {name: signature(find(name)) for name in names}
        assert [name for name in names if (names[name] is None) != (now[name] is None)] == []
        faults = {name: list(breaks(old, now[name])) for name, old in names.items() if old}
        assert {name: found for name, found in faults.items() if found} == {}

    def test_flags(self, release):
        now = flags()
        for command, arguments in RELEASES[release]["flags"].items():
            for flag, old in arguments.items():
                new = now[command][flag]
                assert set(old["choices"] or ()) <= set(new["choices"] or old["choices"] or ())
                assert old["choices"] or not new["choices"], (command, flag)
                assert new["required"] <= old["required"], (command, flag)
                for key in ("nargs", "default", "const"):
                    assert new[key] == old[key], (command, flag, key)
            added = set(now[command]) - set(arguments)
            assert [flag for flag in added if now[command][flag]["required"]] == []
