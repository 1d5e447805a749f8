"""The points or the polygons of a GeoPackage or a shapefile, with their attributes."""

import functools
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import MAX_ROWS, Contents, check_size, typed_column
from cofield.io.tables.formats.geometries import point_coordinates, with_points
from cofield.io.tables.formats.signatures import not_read


def read_shapefile(path: Path, wanted: str = "Point") -> Contents:
    """Read a .shp file and the files beside it."""
    if missing := [end for end in (".shx", ".dbf") if not path.with_suffix(end).exists()]:
        raise CofieldError(
            f"This shapefile lacks its {' and '.join(missing)}. Zip its files together, and open "
            "the archive."
        )
    # The first bytes of a .shp file, which were checked, suit none of GDAL's other drivers.
    return _layer(str(path), None, wanted)


def read_geopackage(path: Path, wanted: str = "Point") -> Contents:
    """Read the first layer of the `wanted` geometry, or else the first table."""
    with closing(sqlite3.connect(path)) as database, database:
        # Views, triggers and virtual tables are code, which could make GDAL open other files.
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE%'")
        stored = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if "gpkg_contents" not in stored:
            raise not_read("an SQLite database")
        views = {
            name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")
        } - stored
    source = f"GPKG:{path.name}"  # the prefix rules out the other drivers
    layers = {name: kind for name, kind in _pyogrio().list_layers(source) if name in stored}
    if not layers:
        raise CofieldError(
            f"This GeoPackage has no table of {wanted.lower()}s. Views and rasters are not read."
        )
    name = min(layers, key=lambda name: (wanted not in str(layers[name]), bool(layers[name])))
    notice = (
        f"Of the GeoPackage's layers, {show(name)} was read. To read another, save it as a file "
        "of its own."
    )
    notice += " Views are not read." if views else ""
    return replace(
        _layer(source, name, wanted), notices=(notice,) if views or len(layers) > 1 else ()
    )


read_shapefile_polygons = functools.partial(read_shapefile, wanted="Polygon")
read_geopackage_polygons = functools.partial(read_geopackage, wanted="Polygon")


def _pyogrio() -> Any:
    # It would import these if it could, which takes longer than reading most files.
    unused: dict[str, Any] = dict.fromkeys(("geopandas", "pandas", "pyarrow"))
    sys.modules.update(unused)
    import pyogrio

    return pyogrio


def _layer(source: str, layer: str | None, wanted: str) -> Contents:
    import shapely

    pyogrio = _pyogrio()
    about = pyogrio.read_info(source, layer=layer)
    check_size(about["features"], len(about["fields"]))
    about, _, shapes, fields = pyogrio.raw.read(source, layer=layer, max_features=MAX_ROWS + 1)
    if wanted == "Polygon":
        if shapes is None:
            raise CofieldError("This file has a table, but no polygons.")
        return Contents(about["fields"].tolist(), fields, crs=about["crs"], shapes=shapes)
    contents = Contents(about["fields"].tolist(), list(map(typed_column, fields)))
    if shapes is None:
        return contents
    return with_points(contents, point_coordinates(shapely.from_wkb(shapes)), about["crs"])
