"""Observations, their coordinates, transforms and means, and their variograms.

Read `observations` first, and then `study`, which adds the choices that hold for every model. A
study is built from `coordinates`, `transforms` and `means`. `variograms` summarises its residuals.
"""

from cofield.data.means import MEANS, Coefficient, Regression, without_many_levels
from cofield.data.observations import (
    MAX_REPLICATES,
    Columns,
    Observations,
    checked_lonlat,
    name_rows,
    natural_order,
)
from cofield.data.study import METHODS, Study, as_study
from cofield.data.transforms import Transform, backward, forward, log_slope
from cofield.data.variograms import Variogram, colocated_correlation, residual_table, variograms

__all__ = [
    "MAX_REPLICATES",
    "MEANS",
    "METHODS",
    "Coefficient",
    "Columns",
    "Observations",
    "Regression",
    "Study",
    "Transform",
    "Variogram",
    "as_study",
    "backward",
    "checked_lonlat",
    "colocated_correlation",
    "forward",
    "log_slope",
    "name_rows",
    "natural_order",
    "residual_table",
    "variograms",
    "without_many_levels",
]
