"""Observations from a file or an object, with the roles that are not given guessed."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from cofield.checks import name_tuple, one_of, show
from cofield.data import Columns, Observations
from cofield.io.files import naming
from cofield.io.grids.covariates import with_raster_columns
from cofield.io.tables.measurements import BELOW_LIMIT, BelowLimit
from cofield.io.tables.numerals import MARKS
from cofield.io.tables.reading import load_table, table_from
from cofield.io.tables.roles.coordinates import chosen_coordinates, find_coordinates
from cofield.io.tables.roles.guessing import guess_columns
from cofield.io.tables.systems import with_crs
from cofield.io.tables.table import Table
from cofield.io.tables.taking import observations_from


def load_data(
    path: str | os.PathLike[str] | Any,
    *,
    coords: Sequence[str] | None = None,
    values: Sequence[str] | None = None,
    lonlat: bool | None = None,
    covariates: Sequence[str] | None = None,
    factors: Sequence[str] = (),
    replicate: str | None = None,
    only: Sequence[object] = (),
    long: tuple[str, str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    below_limit: BelowLimit = "half",
    errors: Sequence[str | None] | None = None,
    crs: Any = None,
    rasters: Mapping[str, Any] | None = None,
) -> Observations:
    """Read observations from a file, a data frame or an xarray object.

    Columns are found by name, in any letter case. Without `values` or `long`, every role that is
    not given is guessed from the columns' names and contents. Print the result to see the role
    of each column, the reason for it, and the notices.

    Parameters
    ----------
    path : str, path, DataFrame, GeoDataFrame, Dataset, DataArray or dict of arrays
        The table, with one row for each site, or for each measurement if it is `long`. A file may
        be delimited text, GSLIB, xlsx, xls, ods or GeoJSON, plain or packed with gzip or zip.
        With the extra ``geo`` it may also be Parquet, GeoPackage, a shapefile, NetCDF, an ASCII
        grid or GeoTIFF.
    coords : sequence of str, optional
        The columns of x and y (or longitude and latitude), the one column of a line, or one
        column of points. Guessed by default.
    values : sequence of str, optional
        The variables, in the order of the model's fields. They are columns of a wide table, and
        labels in the key column of a long one. Guessed by default.
    lonlat : bool, optional
        Whether the coordinates are longitude and latitude in degrees. By default the file's
        CRS decides, or else their names and contents.
    covariates : sequence of str, optional
        The columns on which the mean depends. A column of text is a factor. By default a column
        of elevation, if there is one and the variables are guessed.
    factors : sequence of str, default ()
        Covariates whose numbers are codes of classes. They need not be listed in `covariates` too.
    replicate : str, optional
        The column that tells independent replicates, such as years, apart. If the variables are
        guessed, the default is a column with such a name, or of dates on which sites are revisited.
    only : sequence, default ()
        The labels of the replicates to keep. All are kept if it is empty.
    long : (str, str), optional
        For a long table, the column that names the variable and the column that holds its value.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default the table's own numbers decide, and a number such as 1,234
        that they leave ambiguous is an error.
    encoding : str, optional
        The text encoding, such as "cp1250". By default Unicode, or else the code page in which
        the coordinates have known names, or else Windows-1252.
    below_limit : {"half", "limit", "gap"}, default "half"
        What a value below a detection limit, such as <0.5, becomes: 0.25, 0.5 or missing.
    errors : sequence of str, optional
        The columns that hold the known standard deviation of each value's error: one for each
        variable, with None for a variable that has none, or one for a long table.
    crs : str, int or pyproj.CRS, optional
        The coordinate reference system, as a code such as "EPSG:28992", WKT or a PROJ string. The
        default is the file's own. A file that has another, and columns of longitude and latitude,
        are converted to it, with a notice.
    rasters : mapping of str to path or xarray object, optional
        Further covariates, by name, which are read from rasters at the sites unless the table has
        them. A raster with category names is a factor, and so is one that `factors` lists.

    Returns
    -------
    Observations
        The measurements. Their `roles` say what became of each column, and their `notices` say
        what was left out, assumed or found suspect.

    Raises
    ------
    CofieldError
        If the table cannot be read. The message names the row or the column at fault.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import cofield
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "soil.csv")
    ...     _ = path.write_text("x,y,zinc,lead\\n0,0,210,48\\n40,10,340,\\n15,60,180,35\\n")
    ...     data = cofield.load_data(path, values=["zinc", "lead"])
    >>> data
    <5 observations of zinc, lead>
    >>> data.columns.coords
    ('x', 'y')
    """
    sds = name_tuple(errors) if isinstance(errors, str) else tuple(n or "" for n in errors or ())
    chosen: dict[str, Any] = {
        "errors": sds,
        "values": None if values is None else name_tuple(values),
        "lonlat": lonlat,
        "covariates": None if covariates is None else name_tuple(covariates),
        "replicate": replicate or None,
        "only": name_tuple(only),
        "long": long or None,
        "decimal": decimal and one_of("decimal", decimal, list(MARKS)),
        "encoding": encoding,
        "below_limit": one_of("below_limit", below_limit, BELOW_LIMIT),
    }
    chosen = {field: value for field, value in chosen.items() if value is not None}
    if isinstance(path, str | os.PathLike):
        table, source = load_table(path, encoding), str(path)
    else:
        table, source = table_from(path), "The data frame"
    with naming(source):
        if rasters:
            placed = dataclasses.replace(_only_sites(table, coords), factors=name_tuple(factors))
            placed = with_crs(table, placed, crs, guessed=coords is None) if crs else placed
            given_too = {key: chosen[key] for key in ("lonlat", "decimal") if key in chosen}
            unused = [
                f"The table's own {show(name)} was used, not its raster. To use the raster, "
                "remove that column."
                for name in rasters
                if table.has(name)
            ]
            table = dataclasses.replace(table, notices=(*table.notices, *unused))
            table = with_raster_columns(table, dataclasses.replace(placed, **given_too), rasters)
            listed = map(table.find, (*chosen.get("covariates", ()), *rasters))
            chosen["covariates"] = tuple(dict.fromkeys(listed))
        if coded := tuple(map(table.find, name_tuple(factors))):
            listed = map(table.find, chosen.get("covariates", ()))
            chosen |= {"covariates": tuple(dict.fromkeys([*listed, *coded])), "factors": coded}
        if values is None and not long:
            taken = [
                table.find(name)
                for name in (*chosen.get("covariates", ()), *sds, replicate)
                if name
            ]
            base = guess_columns(table, coords, taken)
        else:
            base = _only_sites(table, coords)
        if crs is not None:
            base = with_crs(table, base, crs, guessed=coords is None)
        given = [*chosen, *["coords"] * (coords is not None)]
        return observations_from(table, dataclasses.replace(base, **chosen), given=given)


def _only_sites(table: Table, coords: Sequence[str] | None) -> Columns:
    sites = (
        find_coordinates(table) if coords is None else chosen_coordinates(table, name_tuple(coords))
    )
    return Columns(sites.names, (), sites.lonlat)
