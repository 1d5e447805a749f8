"""Tells formats apart by their first bytes, since a file's name may be wrong or unknown."""

import re

from cofield.errors import CofieldError

FORMATS_READ = (
    "cofield reads CSV and other delimited text, GSLIB, xlsx, xls, ods, Parquet, GeoJSON, "
    "GeoPackage, shapefiles, NetCDF, ASCII grids and GeoTIFF."
)
TABLE_ENDINGS = tuple(
    ".csv .tsv .txt .tab .dat .xyz .gslib .eas .out .gz .zip .xlsx .xlsm .xlsb .xls .ods .parquet "
    ".geojson .gpkg .nc .nc4 .asc .tif .tiff".split()
)
"""The usual endings of the files that are read."""

_TEXT_START = rb"(\xef\xbb\xbf)?\s*"
_READ = {
    "gzip": rb"\x1f\x8b",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "GeoPackage": rb"SQLite format 3\x00",
    "shapefile": rb"\x00\x00\x27\x0a",
    "NetCDF": rb"CDF[\x01\x02]|\x89HDF\r\n\x1a\n",
    "GeoTIFF": rb"II[*+]\x00|MM\x00[*+]",
    "ASCII grid": _TEXT_START + rb"(?i:ncols\s+\d+\s+nrows|nrows\s+\d+\s+ncols)\s",
}
_NOT_READ = {
    "a PDF document": rb"%PDF-",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff|\x00\x00\x00\x0cjP",
    "a GIF image": rb"GIF8[79]a",
    "an R data file": rb"RD[XAB][23]\n|X\n\x00\x00\x00",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an SPSS file": rb"\$FL[23]@",
    "a Stata file": rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00",
    "a SAS file": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Arrow (Feather) file": rb"ARROW1\x00|FEA1\x00",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a NetCDF file in the CDF-5 layout": rb"CDF\x05",
    "a GRIB file": rb"GRIB...[\x01\x02]",
    "a LAS point cloud": rb"LASF.{0,20}\x00",
    "a FlatGeobuf file": rb"fgb\x03",
    "a dBase file, which is only a part of a shapefile": rb"[\x03\x83].[\x01-\x0c][\x01-\x1f]",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE)",
    "an Erdas Imagine raster": rb"EHFA_HEADER",
    "a Surfer grid": rb"DSAA\s*\n|DS[BR]B.\x00",
    "a bzip2 archive": rb"BZh\d1AY",
    "an xz archive": rb"\xfd7zXZ",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar[\x00 ]",
    "an RTF document": rb"\{\\rtf",
    **{
        name: _TEXT_START + rb"(?=<).*<(?i:" + tag + rb")[\s>]"
        for name, tag in (
            ("a KML file", b"kml"),
            ("a GPX file", b"gpx"),
            ("a GDAL virtual file (VRT)", b"VRTDataset|OGRVRTDataSource"),
            ("a GML file", rb"\w+:FeatureCollection"),
        )
    },
    "a web page": _TEXT_START + rb"<(?i:!doctype html|html|table)[\s>]",
    "an XML file": _TEXT_START + rb"<\?xml",
}


def format_of(content: bytes) -> str:
    """Name the format of `content`, or raise if it is one that is not read."""
    head = content[:2000]
    for name, signature in _READ.items():
        if re.match(signature, head):
            return name
    for name, signature in _NOT_READ.items():
        if re.match(signature, head, re.DOTALL):
            raise not_read(name)
    return "text"


def not_read(what: str) -> CofieldError:
    """Make the error for a format that is known but not read."""
    return CofieldError(f"This is {what}, not a table that can be read. {FORMATS_READ}")
