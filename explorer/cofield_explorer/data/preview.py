"""What was read from a table, the role of each column, and the first rows."""

from collections.abc import Sequence

from cofield import CofieldError
from cofield.data import USED_ROLES, ColumnRole, Columns
from cofield.io import roles_of, variables_in
from cofield_explorer.data.base import Report
from cofield_explorer.state.analysis import DataSource
from cofield_explorer.state.domain import UPLOADED
from cofield_explorer.state.settings import FIELD_COUNTS, Settings
from cofield_explorer.state.starting import holds_most_sites
from cofield_explorer.widgets.style import INK
from cofield_explorer.widgets.text import Tree, table, warning_lines

_MOST_SHOWN = 8, 12
"""Rows and columns."""


def preview(settings: Settings) -> list[Tree]:
    source = settings.data.source
    assert source
    found = source.table
    width = len(found.names) - len(found.made_from)
    heading = f"{source.name}: {len(found.rows):,} rows, {width} columns"
    if source.problem:
        verdict: list[Tree] = [["p", {"class": "problem"}, source.problem]]
        if settings.data.analysis:
            name = settings.loaded.source.name
            kept = f"The other steps still show {name}, as it was last read."
            verdict.append(["p", {}, kept])
    else:
        verdict = [
            ["p", {}, _counts(settings), " If the columns are right, go on to Tune."],
            *_choice_of_variables(settings, source),
            *warning_lines([*settings.loaded.study.notices, *_outline_notices(settings)]),
        ]
    roles = _roles(settings, source)
    return [["h3", {}, heading], *verdict, _role_table(roles), _first_rows(source, roles)]


def _choice_of_variables(settings: Settings, source: DataSource) -> list[Tree]:
    """Say how to choose, while the variables are only the first few of the table's."""
    columns, roles = settings.loaded.study.data.columns, settings.loaded.study.data.roles
    if "values" in source.chosen or source.example:
        return []
    used = {*columns.coords, *columns.values, *columns.covariates, columns.replicate}
    offered = variables_in(source.table, columns.long[0]) if columns.long else source.table.numeric
    used |= {each.name for each in roles if each.role in ("identifier", "date")}
    spare = set(offered) - used - set(columns.errors)
    if len(spare) + len(columns.values) <= max(FIELD_COUNTS):
        return []
    text = (
        " The page models one, two or three at a time. Choose them under “Variables to model”, "
        "and choose “none” to leave one out."
    )
    return [["p", {}, ["strong", {}, "Which variables do you want?"], text]]


def _outline_notices(settings: Settings) -> list[str]:
    outline = settings.domain.upload
    if not outline or settings.domain.shape == UPLOADED:
        return []
    if holds_most_sites(outline, settings.loaded.study):
        return []
    return [
        "Your outline is not used, since most of these sites are outside it. Are both in the same "
        "coordinates? The region is drawn around the sites instead."
    ]


def _roles(settings: Settings, source: DataSource) -> Sequence[ColumnRole]:
    if not source.problem:
        return settings.loaded.study.data.roles
    try:
        return roles_of(source.table, source.columns, source.chosen)
    except (CofieldError, KeyError):  # the columns are those of a fit of another table
        return roles_of(source.table, source.guessed or Columns((), ()), ())


def _role_table(roles: Sequence[ColumnRole]) -> Tree:
    head, *rows = table(
        ["column", "role", "reason"], [(name[:40], "inherit", rest) for name, *rest in roles]
    )[2:]
    for row, column in zip(rows, roles, strict=True):
        row[1]["class"] = "used" if column.role in USED_ROLES else "quiet"
    return ["table", {"class": "roles"}, head, *rows]


def _first_rows(source: DataSource, roles: Sequence[ColumnRole]) -> Tree:
    found, (count, width) = source.table, _MOST_SHOWN
    first = sorted(roles, key=lambda column: column.role not in USED_ROLES)[:width]
    names = [column.name for column in roles if column in first]
    cells = zip(*(found.texts(name, count).tolist() for name in names), strict=True)
    rows = [
        (str(number), INK, [cell if len(cell) <= 14 else f"{cell[:13]}…" for cell in row])
        for number, row in zip(found.rows, cells, strict=False)
    ]
    return ["div", {"class": "sheet"}, table(["row", *(name[:24] for name in names)], rows)]


def _counts(settings: Settings) -> str:
    data = settings.loaded.study.data
    counts = ", ".join(
        f"{(data.field == i).sum():,} values of {name!r}" for i, name in enumerate(data.variables)
    )
    replicates = f", in {len(data.replicates)} replicates" if len(data.replicates) > 1 else ""
    return f"Read {counts}, at {len(data.places[0]):,} sites{replicates}."


PREVIEW = Report("preview", "table", write=preview)
