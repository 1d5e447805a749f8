"""The stages of a frame, and the order in which its views are computed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, NamedTuple, TypeVar

from cofield import CofieldError

_Numbers = TypeVar("_Numbers")


class Stage(IntEnum):
    """A later stage gives way to any visitor's earlier one."""

    CURVES = 0
    """What follows a drag. Its cost must not grow with the data."""
    COARSE = 1
    """What takes a few tenths of a second at most."""
    FINE = 2
    CHECKS = 3
    REPEATS = 4
    """No view declares this. It ranks the repeats of every stage."""


class Turn(NamedTuple):
    """When a view is computed. Turns sort in the order that they are taken."""

    repeat: int
    """How often the view has been computed in this stage before."""
    stage: Stage


@dataclass(frozen=True, eq=False)
class Provisional(Generic[_Numbers]):
    """Numbers that are drawn now, and computed again in the view's next turn.

    That is its next stage. Its last stage is repeated, once all other stages are over.
    """

    numbers: _Numbers
    note: str = ""
    """Marks the figure as approximate. It is empty if the numbers are right but incomplete."""


def in_turns(
    stages: Mapping[str, Sequence[Stage]], compute: Callable[[str, Turn], Any]
) -> Iterator[tuple[dict[str, Any], dict[str, str], Stage | None]]:
    """Compute each named view in its `stages`, until its numbers are no longer provisional.

    Yields the numbers so far, the notes of the provisional ones, and the stage that comes next.
    The views of an early stage come together, and those of a late one each as it is ready.
    """
    due = {name: Turn(0, own[0]) for name, own in stages.items()}
    numbers: dict[str, Any] = {}
    notes: dict[str, str] = {}
    while due:
        turn = min(due.values())
        names = [name for name in due if due[name] == turn]
        for name in names if turn.stage <= Stage.COARSE else names[:1]:
            later = [Turn(0, stage) for stage in stages[name] if stage > turn.stage]
            due[name] = later[0] if later else Turn(turn.repeat + 1, turn.stage)
            try:
                found = compute(name, turn)
            except CofieldError:
                if later:  # only the exact computation may refuse a setting
                    continue
                raise
            if isinstance(found, Provisional):
                numbers[name], notes[name] = found.numbers, found.note
            else:
                numbers[name] = found
                del due[name]
                notes.pop(name, None)
        following = min(due.values(), default=None)
        stage = following and (Stage.REPEATS if following.repeat else following.stage)
        yield dict(numbers), dict(notes), stage
