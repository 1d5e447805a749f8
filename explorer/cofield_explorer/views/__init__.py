"""Results → pictures. Figures are built once for a layout, and then only patched."""

from cofield_explorer.views.correlations import CorrelationsView
from cofield_explorer.views.fields import FieldsView
from cofield_explorer.views.marginals import MarginalsView
from cofield_explorer.views.spectra import SpectraView
from cofield_explorer.views.view import View

__all__ = ["CorrelationsView", "FieldsView", "MarginalsView", "SpectraView", "View"]
