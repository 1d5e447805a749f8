"""The base class of the three tabs, and what each computes for a frame."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Describe, Files
from cofield_explorer.widgets.form import Edit
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.view import View


@dataclass(frozen=True, eq=False)
class Results:
    """All that is computed for one setting, up to some stage."""

    settings: Settings
    numbers: Mapping[str, Any] = field(default_factory=dict)
    """What each view computed, by its name."""
    facts: str = ""
    """The size of the computation, for the status line."""
    warnings: tuple[str, ...] = ()
    note: str = ""
    problem: str = ""
    """Why the model does not suit the data. Raising an error would bar the way to the tab."""
    provisional: Mapping[str, str] = field(default_factory=dict)
    """The views whose numbers will be replaced, each with the note that marks it, if any."""
    stale: tuple[str, ...] = ()
    """The views that have no numbers for these settings, and so show those of earlier ones."""
    next_stage: Stage | None = None


class Tab(ABC):
    """The static methods need only settings; an instance draws one visitor's tab."""

    parts: dict[str, Any]
    """Its components, by their names in page.html."""

    def __init__(self, edit: Edit) -> None:
        self._edit = edit

    @staticmethod
    @abstractmethod
    def compute(settings: Settings) -> Results:
        """Compute the final results. This runs in a worker thread."""

    @classmethod
    def compute_view(cls, settings: Settings, view: type[View[Any, Any]]) -> Results:
        """Compute final results that hold those of `view`, as for its download."""
        return cls.compute(settings)

    @classmethod
    def stages(cls, settings: Settings) -> Iterator[Results]:
        """Compute ever fuller results, of which only the last has no `next_stage`."""
        yield cls.compute(settings)

    @staticmethod
    @abstractmethod
    def forms(settings: Settings) -> list[Describe]:
        """The forms that the tab shows for these settings."""

    @staticmethod
    @abstractmethod
    def files(settings: Settings) -> Files:
        """The tab's downloads, apart from its figures."""

    @staticmethod
    def views(settings: Settings) -> Sequence[type[View[Any, Any]]]:
        """The views that the tab shows for these settings."""
        return ()

    @classmethod
    def cards(cls, settings: Settings) -> dict[str, str]:
        """The titles of the cards that a phone chooses among, by name."""
        return {view.name: view.heading(settings) for view in cls.views(settings)}

    @classmethod
    def lone_card(cls, settings: Settings) -> str:
        """The name of the only card in sight, or "" if all are.

        Until its visitor chooses, a phone shows the card that a link or a lesson points to.
        """
        display, cards = settings.display, cls.cards(settings)
        wanted = [display.full]
        if display.phone:
            watched = display.lesson[0].steps[display.lesson[1]].view if display.lesson else ""
            wanted = [display.card, display.full, watched, *cards]
        return next((name for name in wanted if name in cards), "")

    @abstractmethod
    def show(self, results: Results) -> None:
        """Draw a frame."""

    @abstractmethod
    def fill(self, settings: Settings) -> None:
        """Set the tab's controls."""
