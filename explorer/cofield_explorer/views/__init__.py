"""Results → pictures. Figures are built once for a layout, and then only patched."""

from cofield_explorer.views.correlations import CorrelationsView
from cofield_explorer.views.data_checks import DistributionsView, PredictiveView, VariogramsView
from cofield_explorer.views.data_fit import SurfaceView, TraceView
from cofield_explorer.views.data_maps import DataMapsView
from cofield_explorer.views.fields import FieldsView
from cofield_explorer.views.marginals import MarginalsView
from cofield_explorer.views.spectra import SpectraView
from cofield_explorer.views.view import DataView, View

VIEW_TYPES: dict[str, type[View]] = {
    view.name: view for view in (FieldsView, SpectraView, CorrelationsView, MarginalsView)
}
DATA_VIEW_TYPES: dict[str, type[DataView]] = {
    view.name: view
    for view in (
        DataMapsView,
        PredictiveView,
        VariogramsView,
        DistributionsView,
        TraceView,
        SurfaceView,
    )
}

__all__ = ["DATA_VIEW_TYPES", "VIEW_TYPES", "DataView", "View"]
