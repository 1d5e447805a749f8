"""The list of the Data tab's views and reports. Each step shows its own in this order."""

from typing import Any

from cofield_explorer.data.base import DataView, Report
from cofield_explorer.data.cokriging.view import CokrigingView
from cofield_explorer.data.columns import COLUMNS
from cofield_explorer.data.comparison import HELD_OUT, MODELS_TRIED
from cofield_explorer.data.distributions import DistributionsView
from cofield_explorer.data.parameters import PARAMETERS
from cofield_explorer.data.predictive import PredictiveView
from cofield_explorer.data.preview import PREVIEW
from cofield_explorer.data.residuals.map import ResidualMapView
from cofield_explorer.data.residuals.quantiles import QuantilesView
from cofield_explorer.data.surface import SurfaceView
from cofield_explorer.data.trace import TraceView
from cofield_explorer.data.variograms.view import VariogramsView

CARDS: tuple[type[DataView[Any]] | Report, ...] = (
    COLUMNS,
    PREVIEW,
    CokrigingView,
    PredictiveView,
    VariogramsView,
    DistributionsView,
    PARAMETERS,
    TraceView,
    SurfaceView,
    ResidualMapView,
    QuantilesView,
    MODELS_TRIED,
    HELD_OUT,
)
