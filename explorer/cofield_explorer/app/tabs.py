"""The three tabs, and what the rest of the page needs to know of their views."""

from collections.abc import Iterator
from typing import Any

from cofield_explorer.code.tab import CodeTab
from cofield_explorer.data.base import Report
from cofield_explorer.data.tab import DataTab
from cofield_explorer.data.views import CARDS
from cofield_explorer.explore.tab import ExploreTab
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.tab import Results, Tab
from cofield_explorer.widgets.view import View

TAB_TYPES: dict[str, type[Tab]] = {"explore": ExploreTab, "data": DataTab, "code": CodeTab}
ALL_VIEWS: list[type[View[Any, Any]]] = [*VIEWS, *(c for c in CARDS if not isinstance(c, Report))]


def shown_tab(settings: Settings) -> type[Tab]:
    return TAB_TYPES[settings.display.tab]


def compute(settings: Settings) -> Results:
    """Compute the final results of the tab that is shown."""
    return shown_tab(settings).compute(settings)


def stages(settings: Settings) -> Iterator[Results]:
    """Compute the results of the tab that is shown, stage by stage."""
    return shown_tab(settings).stages(settings)
