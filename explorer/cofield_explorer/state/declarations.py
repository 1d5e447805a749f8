"""Rules that a setting declares, as in `seed: Annotated[int, STORED, UNDOABLE] = 1`.

Links, files, presets and Undo read these declarations, so none of them keeps a list of settings.
"""

import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Self, get_args

from cofield import Model


class Rule(Enum):
    STORED = "It is written to links and files, under its own name, and read back by its type."
    OPTIONAL = "It is not written while it has its default, so that old links stay the same."
    UNDOABLE = "A change of it is a step that Undo takes back."
    PER_VISITOR = "It stays as it is through presets, lessons, opened files and Undo."
    KEPT_BY_PRESET = "It stays as it is when a preset or a model file is chosen."
    KEPT_WITH_DATA = "It is kept by a preset only while the Data tab shows a table."
    KEPT_BY_REREADING = "It stays as it is when the same table is read in another way."
    NAMES_FIELDS = "It refers to fields by number, so it is reset when they are replaced."


STORED = Rule.STORED
OPTIONAL = Rule.OPTIONAL
UNDOABLE = Rule.UNDOABLE
PER_VISITOR = Rule.PER_VISITOR
KEPT_BY_PRESET = Rule.KEPT_BY_PRESET
KEPT_WITH_DATA = Rule.KEPT_WITH_DATA
KEPT_BY_REREADING = Rule.KEPT_BY_REREADING
NAMES_FIELDS = Rule.NAMES_FIELDS


@functools.cache
def declared(kind: Any, rule: Rule) -> dict[str, Any]:
    """The fields of a dataclass that declare `rule`, each with its type."""
    hints = {each.name: get_args(each.type) for each in dataclasses.fields(kind)}
    return {name: hint[0] for name, hint in hints.items() if rule in hint}


def declared_values(part: Any, rule: Rule) -> dict[str, Any]:
    """The values of the fields of `part` that declare `rule`, by name."""
    return {name: getattr(part, name) for name in declared(part.__class__, rule)}


@dataclass(frozen=True)
class Options:
    """The choices of one Explore view: a frozen dataclass whose fields all have defaults.

    They may declare STORED, KEPT_BY_PRESET and NAMES_FIELDS. Read them with
    `Settings.options`, and change them with `Settings.with_options`.
    """

    def check(self, model: Model) -> None:
        """Raise CofieldError if these options do not suit `model`."""

    def only(self, rule: Rule) -> Self:
        """The defaults, except for the fields that declare `rule`."""
        return type(self)(**declared_values(self, rule))

    def without(self, rule: Rule) -> Self:
        """These options, with the defaults in the fields that declare `rule`."""
        return dataclasses.replace(self, **declared_values(type(self)(), rule))


@dataclass(frozen=True)
class DataOptions(Options):
    """The choices of one Data view. They may declare STORED, OPTIONAL and KEPT_BY_REREADING.

    They belong to the open table, so a preset keeps them and a new table resets them.
    """


def non_default(options: Iterable[Options]) -> tuple[Options, ...]:
    """The last of each class unless it is the default, in a fixed order so as to compare equal."""
    last = {type(each): each for each in options}
    return tuple(last[kind] for kind in sorted(last, key=str) if last[kind] != kind())
