"""Unpacks a file if need be, and hands it to the reader of its format."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import MAX_TABLE_BYTES, Cells, Contents, check_unpacked
from cofield.io.tables.formats.geojson import read_geojson
from cofield.io.tables.formats.isolation import read_isolated
from cofield.io.tables.formats.signatures import TABLE_ENDINGS, format_of, not_read
from cofield.io.tables.formats.text import decoded, read_text

SIDECARS = {
    "shapefile": (".shx", ".dbf", ".prj", ".cpg"),
    "ASCII grid": (".prj",),
    "GeoTIFF": (".tfw",),
}
"""The files of the same name that belong to a file of each format."""
_ARCHIVES_NOT_READ = {
    "a Word document": r"word/document\.xml",
    "a PowerPoint file": r"ppt/presentation\.xml",
    "a Numbers spreadsheet": r".*\.iwa",
    "a KMZ file": r".*\.kml",
    "a NumPy archive": r".*\.npy",
    "an Esri file geodatabase": r".*\.gdbtable",
    "a Zarr store": r".*(\.zarray|zarr\.json)",
}
_ARCHIVE_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
)


def read_file(
    content: bytes, encoding: str | None, sidecars: Mapping[str, bytes]
) -> Cells | Contents:
    """Read a file of any format. `sidecars` holds the files that belong to it, by their endings."""
    content, sidecars, notices = unpacked(content, sidecars)
    if (kind := format_of(content)) != "text":
        found = read_isolated("workbook" if kind == "zip" else kind, content, sidecars)
    else:
        text, of_encoding = decoded(content, encoding)
        is_json = (
            re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text) or '"FeatureCollection"' in text[:500]
        )
        found = read_geojson(text) if is_json else read_text(text, of_encoding)
    return replace(found, notices=(*notices, *found.notices))


def unpacked(
    content: bytes, sidecars: Mapping[str, bytes]
) -> tuple[bytes, dict[str, bytes], tuple[str, ...]]:
    """Take a file out of any archive. Also return the files that belong to it, and notices."""
    notices: tuple[str, ...] = ()
    if len(content) <= MAX_TABLE_BYTES and _is_archive(content):
        if format_of(content) == "zip":
            content, sidecars, notices = _unzipped(content)
        else:
            content, sidecars = _gunzipped(content), {}
        if len(content) <= MAX_TABLE_BYTES and _is_archive(content):
            raise CofieldError("This is an archive within an archive. Unpack it first.")
    if max(map(len, [content, *sidecars.values()])) > MAX_TABLE_BYTES:
        raise _too_long()
    endings = *SIDECARS.get(format_of(content), ()), ".aux.xml"
    return content, {end: sidecars[end] for end in endings if end in sidecars}, notices


def _is_archive(content: bytes) -> bool:
    kind = format_of(content)
    return kind == "gzip" or (kind == "zip" and not _is_workbook(content))


def _too_long() -> CofieldError:
    return CofieldError(f"A table may hold at most {MAX_TABLE_BYTES >> 20} MiB, packed or not.")


def _gunzipped(content: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_TABLE_BYTES + 1)
    except _ARCHIVE_FAULTS:
        raise CofieldError("This gzip file is damaged or cut short.") from None


def _opened(content: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ARCHIVE_FAULTS:
        raise CofieldError(
            "This archive cannot be read as an xlsx, ods or zip file: it is damaged or cut short."
        ) from None
    check_unpacked(sum(part.file_size for part in archive.infolist()))
    return archive


def _is_workbook(content: bytes) -> bool:
    names = _opened(content).namelist()
    return "content.xml" in names or any(name.startswith("xl/") for name in names)


def _unzipped(content: bytes) -> tuple[bytes, dict[str, bytes], tuple[str, ...]]:
    archive = _opened(content)
    parts = {
        PurePosixPath(part.filename.lower()): part
        for part in archive.infolist()
        if not re.search(r"(^|/)(__MACOSX|\._)|/$", part.filename)
    }
    chosen = _table_among(list(parts))

    def unpack(path: PurePosixPath) -> bytes:
        part = parts[path]
        if part.file_size > MAX_TABLE_BYTES:
            raise _too_long()
        # Python unpacks the other methods without a bound on memory.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise CofieldError("This archive is packed by an unusual method. Unpack it first.")
        try:
            with archive.open(part) as file:
                return file.read(part.file_size)
        except _ARCHIVE_FAULTS:
            raise CofieldError("This archive is damaged, or it needs a password.") from None

    beside = {chosen.with_suffix(ending) for endings in SIDECARS.values() for ending in endings}
    sidecars = {path.suffix: unpack(path) for path in parts if path in beside}
    if (notes := PurePosixPath(f"{chosen}.aux.xml")) in parts:
        sidecars[".aux.xml"] = unpack(notes)
    others = sum(path.suffix in TABLE_ENDINGS for path in parts) > (chosen.suffix != ".shp")
    notice = (
        f"Of the archive's files, {show(parts[chosen].filename)} was read. To read another, "
        "unpack the archive."
    )
    return unpack(chosen), sidecars, (notice,) * others


def _table_among(paths: list[PurePosixPath]) -> PurePosixPath:
    """Choose an archive's one table. A text file beside another table is taken for its notes."""
    tables = [path for path in paths if path.suffix in (".shp", *TABLE_ENDINGS)]
    tables = [path for path in tables if path.suffix != ".txt"] or tables
    if len(tables) > 1:
        listed = ", ".join(show(path.name) for path in tables[:5])
        raise CofieldError(
            f"This archive holds several tables ({listed}). Unpack it, and open one."
        )
    if tables:
        return tables[0]
    for what, pattern in _ARCHIVES_NOT_READ.items():
        if any(re.fullmatch(pattern, str(path)) for path in paths):
            raise not_read(what)
    raise not_read("an archive of other files")
