"""The list of the Explore tab's views, in the order of their cards."""

from typing import Any

from cofield_explorer.explore.base import ExploreView
from cofield_explorer.explore.correlations.view import CorrelationsView
from cofield_explorer.explore.fields import FieldsView
from cofield_explorer.explore.marginals import MarginalsView
from cofield_explorer.explore.spectra import SpectraView

VIEWS: tuple[type[ExploreView[Any]], ...] = (
    FieldsView,
    SpectraView,
    CorrelationsView,
    MarginalsView,
)
