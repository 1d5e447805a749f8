"""Opens a table, and joins it with a fit or settings that were opened apart from it."""

from contextlib import suppress

from cofield import CofieldError, Fit
from cofield.data import is_outside
from cofield.io import TABLE_ENDINGS, Table, guess_columns, parse_table, with_crs
from cofield_explorer.state.analysis import DataSource
from cofield_explorer.state.domain import UPLOADED
from cofield_explorer.state.fits import with_fit_file
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import with_data, with_domain_of

TABLE_SUFFIXES = ",".join(TABLE_ENDINGS)


def with_table(settings: Settings, content: bytes, filename: str) -> Settings:
    source = guessed_source(filename, parse_table(content))
    return with_source(settings.replace(step="table"), _in_saved_crs(source, settings))


def _in_saved_crs(source: DataSource, settings: Settings) -> DataSource:
    """Give a table the CRS that `settings` were saved with, if it has none and suits that one."""
    crs, columns = settings.data.unattached_crs, source.columns
    if crs and not (columns.crs or source.table.crs):
        with suppress(CofieldError):
            placed = source.replace(columns=with_crs(source.table, columns, crs, guessed=False))
            data = placed.study().data
            if not is_outside(data.sites, crs):
                return placed
    return source


def guessed_source(name: str, table: Table) -> DataSource:
    try:
        columns = guess_columns(table)
    except CofieldError:  # no other columns may stand in for unreadable coordinates
        columns = guess_columns(table, coords=())
    return DataSource(name, table, columns, guessed=columns)


def with_source(settings: Settings, source: DataSource) -> Settings:
    """Read `source`. If a fit was opened without its table, try to restore it on this one."""
    if isinstance(fit := settings.data.unattached, Fit) and not source.simulated:
        with suppress(CofieldError):  # the fit is of another table
            return with_fit_file(settings.replace(source=source, unattached=None), fit, "Your fit")
    return with_data(settings, source)


def with_data_of(settings: Settings, other: Settings) -> Settings:
    """Give settings from a file the table that is open in `other`, unless they bring an example."""
    if settings.data.source or not other.data.analysis:
        return settings
    if (source := _in_saved_crs(other.loaded.source, settings)) is not other.loaded.source:
        other = with_data(other, source)
    data, nugget = other.study.data, settings.data.unattached_nugget
    merged = settings.replace(
        source=other.data.source,
        analysis=other.loaded,
        step=other.display.step,
        unattached=None,
        unattached_crs=None,
    )
    if (settings.model.p, settings.model.d) != (data.p, data.d):
        return merged.replace(tab="explore")
    if not nugget:  # the settings were not tuned to a table
        return merged
    if merged.domain.shape != UPLOADED:
        merged = with_domain_of(merged, other.loaded.study, merged.model)
    return merged.replace(field_names=data.variables).with_nugget(nugget)
