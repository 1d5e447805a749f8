"""The first rows of a table, and what was read from it."""

from cofield.notation import symbol
from cofield_explorer.data.base import Report
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.style import INK
from cofield_explorer.widgets.text import Tree, table, warning_lines

_MOST_SHOWN = 14, 12
"""Rows and columns."""


def preview(settings: Settings) -> list[Tree]:
    source = settings.data.source
    assert source
    columns, found = source.columns, source.table
    roles = dict.fromkeys(columns.coords, "site") | dict.fromkeys(columns.covariates, "covariate")
    roles |= {columns.replicate or "": "replicate"}
    roles |= dict(zip(columns.long, ("variable", "value"), strict=True)) if columns.long else {}
    roles |= {} if columns.long else {name: symbol(i) for i, name in enumerate(columns.values)}
    shown = sorted(
        sorted(range(len(found.names)), key=lambda n: found.names[n] not in roles)[: _MOST_SHOWN[1]]
    )
    rows = [("", INK, [roles.get(found.names[n], "") for n in shown])]
    for number, cells in zip(
        found.rows[: _MOST_SHOWN[0]], found.cells[: _MOST_SHOWN[0], shown].tolist(), strict=True
    ):
        rows.append((str(number), INK, [cell[:14] for cell in cells]))
    heading = f"{source.name}: {len(found.rows):,} rows, {len(found.names)} columns"
    if source.problem:
        verdict: list[Tree] = [["p", {"class": "problem"}, source.problem]]
        if settings.data.analysis:
            name = settings.loaded.source.name
            kept = f"The other steps still show {name}, as it was last read."
            verdict.append(["p", {}, kept])
    else:
        verdict = [
            ["p", {}, _counts(settings), " If the columns are right, go on to Tune."],
            *warning_lines(settings.loaded.study.notices),
        ]
    return [
        ["h3", {}, heading],
        *verdict,
        ["div", {"class": "sheet"}, table(["row", *(found.names[n][:24] for n in shown)], rows)],
    ]


def _counts(settings: Settings) -> str:
    data = settings.loaded.study.data
    counts = ", ".join(
        f"{(data.field == i).sum():,} values of {name!r}" for i, name in enumerate(data.variables)
    )
    replicates = f", in {len(data.replicates)} replicates" if len(data.replicates) > 1 else ""
    return f"Read {counts}, at {len(data.places[0]):,} sites{replicates}."


PREVIEW = Report("table", write=preview)
