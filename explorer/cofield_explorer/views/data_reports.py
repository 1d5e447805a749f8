"""The Data tab's texts and tables, as trees for `Text`."""

import functools
from collections.abc import Iterable, Mapping, Sequence

from cofield.data import without_many_levels
from cofield.inference import Scores
from cofield.io import MAX_ROWS, MAX_TABLE_BYTES
from cofield.notation import symbol, typeset
from cofield_explorer.state import Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.state.jobs import comparable_trials, current_fit
from cofield_explorer.views.style import INK, colour, decimals, entries, figures, transformed_title
from cofield_explorer.views.text import Tree, table

_PREVIEW = 14, 12
"""Rows and columns."""


def welcome() -> list[Tree]:
    return [
        ["h3", {}, "Drop a table here"],
        ["p", {}, "CSV, TSV or xlsx, wide or long, with coordinates and two or three variables."],
        ["p", {}, "Then drag the sliders until the model looks like the data, and press Fit."],
        _quiet("No data to hand? Choose an example above, or simulate some from this model."),
        _quiet(
            f"Up to {MAX_TABLE_BYTES >> 20} MiB and {MAX_ROWS:,} rows. "
            "The table goes to the cofield server, and no further."
        ),
    ]


def preview(settings: Settings) -> list[Tree]:
    draft = settings.draft
    assert draft
    columns, found = draft.columns, draft.table
    roles = dict.fromkeys(columns.coords, "site") | dict.fromkeys(columns.covariates, "covariate")
    roles |= {columns.replicate or "": "replicate"}
    roles |= dict(zip(columns.long, ("variable", "value"), strict=True)) if columns.long else {}
    roles |= {} if columns.long else {name: symbol(i) for i, name in enumerate(columns.values)}
    shown = sorted(
        sorted(range(len(found.names)), key=lambda n: found.names[n] not in roles)[: _PREVIEW[1]]
    )
    rows = [("", INK, [roles.get(found.names[n], "") for n in shown])]
    for number, cells in zip(
        found.rows[: _PREVIEW[0]], found.cells[: _PREVIEW[0], shown].tolist(), strict=True
    ):
        rows.append((str(number), INK, [cell[:14] for cell in cells]))
    heading = f"{draft.name}: {len(found.rows):,} rows, {len(found.names)} columns"
    if draft.problem:
        verdict: list[Tree] = [["p", {"class": "problem"}, draft.problem]]
        if settings.bench:
            kept = f"The other steps still show {settings.bench.draft.name}, as it was last read."
            verdict.append(["p", {}, kept])
    else:
        verdict = [
            ["p", {}, _census(settings), " If the columns are right, go on to Tune."],
            *_warnings(settings.loaded.study.notices),
        ]
    return [
        ["h3", {}, heading],
        *verdict,
        ["div", {"class": "sheet"}, table(["row", *(found.names[n][:24] for n in shown)], rows)],
    ]


def readout(results: DataResults) -> list[Tree]:
    if results.log_likelihood is None:
        return []
    value = typeset(f"{results.log_likelihood:,.2f}")
    sampled = results.settings.model.driving_noise.groups
    hint = (
        {"title": "Of the Gaussian model with this covariance; its own is not known"}
        if sampled
        else {}
    )
    return [["span", hint, "as Gaussian " if sampled else "log-likelihood "], ["strong", {}, value]]


def fit_summary(settings: Settings) -> list[Tree]:
    if not (fit := current_fit(settings)):
        return []
    model, names = fit.model, fit.columns.values
    fields = [
        (transformed_title(settings, i), colour(i), [figures(sd), figures(reach), ""])
        for i, (sd, reach) in enumerate(zip(model.sd(), model.ranges(), strict=True))
    ]
    pairs = [
        (f"{symbol(i)}, {symbol(j)}", colour(i, j), ["", "", decimals(model.correlation()[i, j])])
        for i, j in entries(model.p)[model.p :]
    ]
    means = [
        (
            f"{c.variable}: {c.term}"[:40],
            colour(names.index(c.variable)),
            [figures(c.value), figures(c.standard_error)],
        )
        for c in without_many_levels(fit.coefficients)
    ]
    header = "fitted field", "sd", "range (km)" if fit.columns.lonlat else "range", "correlation"
    implied = table(header, fields + pairs)
    return [implied, table(["mean", "estimate", "standard error"], means)] if means else [implied]


def comparison(settings: Settings) -> list[Tree]:
    trials, variables = comparable_trials(settings), settings.loaded.study.data.variables
    if not trials:
        text = "Each fit of these data is listed here. Fit a model, change it, and fit again."
        return [_quiet(text)]
    rows = []
    for trial in trials:
        fit, best = trial.fit, trials[0].fit.aic
        heights = ["unknown", "", ""]
        if fit.aic is not None and best is not None:
            heights = [typeset(f"{v:.1f}") for v in (fit.log_likelihood, fit.aic, fit.aic - best)]
        scored = f"each {fit.left_out} left out" if fit.left_out else "not scored"
        about = f"{' → '.join(fit.columns.values)}; {trial.method}; {scored}"
        rows += _score_rows(
            f"{trial.number}. {trial.title}",
            about,
            [str(fit.parameter_count), *heights],
            fit.scores,
            variables,
        )
        if fit.notices:
            rows.append(["tr", {}, ["td", {"colspan": "9"}, *_warnings(fit.notices)]])
    return [_score_table(["model", "parameters", "log-lik.", "AIC", "ΔAIC"], rows)]


def held_out(settings: Settings) -> list[Tree]:
    bench = settings.loaded
    if not bench.held_out:
        text = (
            "The settings of Hu, Steinsland et al. (2013): each variable in turn, then all, "
            "is left out at 20 sites of each replicate."
        )
        return [_quiet(text)]
    title, found = bench.held_out
    rows = []
    for n, (left, scores) in enumerate(found.items(), 1):
        rows += _score_rows(
            f"Setting {n}: without {', '.join(left)}", "", [], scores, bench.study.data.variables
        )
    return [_score_table([title], rows)]


def _score_table(header: Sequence[str], rows: Iterable[Tree]) -> Tree:
    titles = [*header, "variable", "MAE (median)", "RMSE", "CRPS (median)"]
    return [
        "table",
        {"class": "scores"},
        ["tr", {}, *(["th", {"scope": "col"}, t] for t in titles)],
        *rows,
    ]


def _score_rows(
    title: str,
    about: str,
    cells: Sequence[str],
    scores: Mapping[str, Scores],
    variables: Sequence[str],
) -> list[Tree]:
    tall: dict[str, str] = {"rowspan": str(len(scores) or 1)}
    first: Tree = [
        ["th", {"scope": "rowgroup", **tall}, title, ["small", {}, about]],
        *(["td", tall, cell] for cell in cells),
    ]
    rows: list[Tree] = []
    for i, name in enumerate(variables):
        if found := scores.get(name):
            text = functools.partial(_score_text, found)
            texts = (
                f"{text('mae')} ({text('median_ae')})",
                text("rmse"),
                f"{text('crps')} ({text('median_crps')})",
            )
            rows.append(
                [
                    ["td", {"style": f"color: {colour(i)}"}, name[:24]],
                    *(["td", {}, t] for t in texts),
                ]
            )
    top, *rest = rows or [[["td", {"colspan": "4"}]]]
    return [["tr", {"class": "first"}, *first, *top], *(["tr", {}, *row] for row in rest)]


def _score_text(scores: Scores, name: str) -> str:
    error = scores.monte_carlo_errors.get(name)
    return figures(getattr(scores, name)) + ("" if error is None else f"±{error:.1g}")


def _census(settings: Settings) -> str:
    data = settings.loaded.study.data
    counts = ", ".join(
        f"{(data.field == i).sum():,} values of {name!r}" for i, name in enumerate(data.variables)
    )
    replicates = f", in {len(data.replicates)} replicates" if len(data.replicates) > 1 else ""
    return f"Read {counts}, at {len(data.places[0]):,} sites{replicates}."


def _warnings(messages: Iterable[str]) -> list[Tree]:
    return [["p", {"class": "warning"}, message] for message in messages]


def _quiet(text: str) -> Tree:
    return ["p", {"class": "quiet"}, text]
