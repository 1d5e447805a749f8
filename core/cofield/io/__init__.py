"""Reading and writing files.

- `stored`: model files and fit files.
- `tables`: tables of data.
- `geo`: outlines and regions.
- `grids`: predictions on grids, and rasters of covariates.
- `export`: samples, matrices and code for other programs.
- `files`: limits on size, and writing that leaves no partial file.
"""

from cofield.io.area_prediction import AreaPrediction, predict_areas
from cofield.io.export.formats import matrices_bytes, netcdf_bytes
from cofield.io.export.handoff.context import TABLE_NAME, handoff_table
from cofield.io.export.handoff.gstat import gstat_code
from cofield.io.export.handoff.gstools import gstools_code
from cofield.io.export.handoff.inla import inla_code
from cofield.io.export.handoff.ngme2 import ngme2_code
from cofield.io.export.samples import check_sample_path, sample_notes, save_sample
from cofield.io.files import check_writable, checked_ending, naming, read_limited, replacing
from cofield.io.geo.outlines import (
    MAX_OUTLINE_BYTES,
    load_outline,
    load_outline_for,
    parse_outline,
    parse_outline_for,
)
from cofield.io.geo.polygons import POLYGON_ENDINGS, load_areas, parse_polygons
from cofield.io.geo.regions import region_from_dict, region_to_dict
from cofield.io.grids.covariates import covariates_at, labelled, with_raster_columns
from cofield.io.grids.grid import Grid, extent
from cofield.io.grids.prediction import choose_grid, predict_grid, predict_layers
from cofield.io.grids.rasters import RASTER_ENDINGS, Raster, load_raster
from cofield.io.grids.result import GridPrediction, grid_ending
from cofield.io.stored.fit_file import fit_from_dict, format_fit, load_fit, save_fit
from cofield.io.stored.json_text import check_format, format_json, parse_json, plain, tupled
from cofield.io.stored.model_file import (
    format_model,
    is_fit,
    load_model,
    load_start,
    model_from_dict,
    model_to_dict,
    save_model,
)
from cofield.io.tables.csv_files import format_csv, format_data
from cofield.io.tables.data_files import load_data
from cofield.io.tables.formats.contents import MAX_ROWS, MAX_TABLE_BYTES
from cofield.io.tables.formats.geojson import holds_points
from cofield.io.tables.formats.signatures import FORMATS_READ, TABLE_ENDINGS
from cofield.io.tables.measurements import BELOW_LIMIT
from cofield.io.tables.numerals import MARKS
from cofield.io.tables.reading import load_table, parse_table
from cofield.io.tables.roles.account import roles_of
from cofield.io.tables.roles.guessing import guess_columns, variables_in
from cofield.io.tables.roles.kinds import may_be_codes
from cofield.io.tables.site_tables import predict_table, save_at_sites, table_ending
from cofield.io.tables.systems import crs_in_use, with_crs
from cofield.io.tables.table import Table
from cofield.io.tables.taking import observations_from

__all__ = [
    "BELOW_LIMIT",
    "FORMATS_READ",
    "MARKS",
    "MAX_OUTLINE_BYTES",
    "MAX_ROWS",
    "MAX_TABLE_BYTES",
    "POLYGON_ENDINGS",
    "RASTER_ENDINGS",
    "TABLE_ENDINGS",
    "TABLE_NAME",
    "AreaPrediction",
    "Grid",
    "GridPrediction",
    "Raster",
    "Table",
    "check_format",
    "check_sample_path",
    "check_writable",
    "checked_ending",
    "choose_grid",
    "covariates_at",
    "crs_in_use",
    "extent",
    "fit_from_dict",
    "format_csv",
    "format_data",
    "format_fit",
    "format_json",
    "format_model",
    "grid_ending",
    "gstat_code",
    "gstools_code",
    "guess_columns",
    "handoff_table",
    "holds_points",
    "inla_code",
    "is_fit",
    "labelled",
    "load_areas",
    "load_data",
    "load_fit",
    "load_model",
    "load_outline",
    "load_outline_for",
    "load_raster",
    "load_start",
    "load_table",
    "matrices_bytes",
    "may_be_codes",
    "model_from_dict",
    "model_to_dict",
    "naming",
    "netcdf_bytes",
    "ngme2_code",
    "observations_from",
    "parse_json",
    "parse_outline",
    "parse_outline_for",
    "parse_polygons",
    "parse_table",
    "plain",
    "predict_areas",
    "predict_grid",
    "predict_layers",
    "predict_table",
    "read_limited",
    "region_from_dict",
    "region_to_dict",
    "replacing",
    "roles_of",
    "sample_notes",
    "save_at_sites",
    "save_fit",
    "save_model",
    "save_sample",
    "table_ending",
    "tupled",
    "variables_in",
    "with_crs",
    "with_raster_columns",
]
