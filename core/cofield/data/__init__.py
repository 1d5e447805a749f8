"""Observations, their coordinates, transforms and means, and their variograms.

Read `observations` first, and then `study`, which adds the choices that hold for every model. A
study is built from `coordinates`, `transforms` and `means`. `variograms` summarises its residuals.
"""

from cofield.data.areas import Areas, as_areas, crs_beside, placed_shapes, within_region
from cofield.data.codes import FILL_SIZE, fill_codes
from cofield.data.columns import Columns
from cofield.data.coordinates import outline_in
from cofield.data.factors import level_indices, natural_order
from cofield.data.frames import find_name, gaps_in, named_columns, read_sites, with_nan
from cofield.data.inputs import MAX_REPLICATES, checked_lonlat
from cofield.data.lag_bins import LagBins
from cofield.data.matching import matching_data, matching_study, variables_named
from cofield.data.means import (
    MEANS,
    Coefficient,
    Mean,
    Regression,
    mean_remover,
    without_many_levels,
)
from cofield.data.observations import Observations, name_rows
from cofield.data.placement import check_placement, is_outside, misplacement, placement_notices
from cofield.data.quadrature import Measure
from cofield.data.roles import USED_ROLES, ColumnRole, format_roles
from cofield.data.scales import SiteScales
from cofield.data.screening import degree_notices
from cofield.data.study import METHODS, Study, as_study
from cofield.data.transforms import Transform, backward, forward, log_slope, transformed_variances
from cofield.data.variograms import Variogram, colocated_correlation, residual_table, variograms

__all__ = [
    "FILL_SIZE",
    "MAX_REPLICATES",
    "MEANS",
    "METHODS",
    "USED_ROLES",
    "Areas",
    "Coefficient",
    "ColumnRole",
    "Columns",
    "LagBins",
    "Mean",
    "Measure",
    "Observations",
    "Regression",
    "SiteScales",
    "Study",
    "Transform",
    "Variogram",
    "as_areas",
    "as_study",
    "backward",
    "check_placement",
    "checked_lonlat",
    "colocated_correlation",
    "crs_beside",
    "degree_notices",
    "fill_codes",
    "find_name",
    "format_roles",
    "forward",
    "gaps_in",
    "is_outside",
    "level_indices",
    "log_slope",
    "matching_data",
    "matching_study",
    "mean_remover",
    "misplacement",
    "name_rows",
    "named_columns",
    "natural_order",
    "outline_in",
    "placed_shapes",
    "placement_notices",
    "read_sites",
    "residual_table",
    "transformed_variances",
    "variables_named",
    "variograms",
    "with_nan",
    "within_region",
    "without_many_levels",
]
