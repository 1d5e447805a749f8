"""The two reports of the Compare step: the fits so far, and scores at held-out sites."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from cofield import CofieldError, crps_difference, hold_out
from cofield.inference import ScoreDifference, Scores
from cofield.notation import typeset
from cofield_explorer.data.base import Report
from cofield_explorer.data.jobs import fit_job, fit_options, model_title
from cofield_explorer.data.suggestion import last_search
from cofield_explorer.state.analysis import FitRecord, Job
from cofield_explorer.state.declarations import DataOptions
from cofield_explorer.state.fits import comparable_fits, with_recorded_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Section, button, choice, untitled
from cofield_explorer.widgets.style import colour, figures
from cofield_explorer.widgets.text import Tree, quiet, warning_lines


@dataclass(frozen=True)
class HeldOutOptions(DataOptions):
    title: str = ""
    """The model that was last scored."""
    scores: Mapping[tuple[str, ...], Mapping[str, Scores]] | None = None
    """By the variables that were left out, and then by variable."""


def compare_tools(settings: Settings) -> list[Section]:
    def load(n: int) -> Settings:
        return settings if n < 0 else with_recorded_fit(settings, fits[n])

    def start(**options: bool) -> Callable[[], Settings]:
        return lambda: settings.replace(job=fit_job(settings, **options))

    controls = []
    if fits := comparable_fits(settings):
        titles = {-1: "Load a fit"} | {n: f"{f.number}. {f.title}" for n, f in enumerate(fits)}
        text = "Move the sliders to one of these fits"
        controls = [choice("trial", "Load a fit", text, -1, titles, load).as_list().slowly()]
    if not settings.data.job and settings.loaded.study.data.p > 1:
        orders, gains = (
            "Fit the model once for each order of the variables",
            "Fit each variable on its own, to see what modelling them together gains",
        )
        controls += [
            button("orders", "Fit every order", orders, start(both_orders=True)),
            button("independent", "Fit independent fields", gains, start(independent=True)),
        ]
    return untitled(*controls)


def hold_out_tools(settings: Settings) -> list[Section]:
    text = "Fit without 20 sites of each replicate, and predict them"
    control = button(
        "hold_out", "Hold out and refit", text, lambda: settings.replace(job=hold_out_job(settings))
    )
    return untitled() if settings.data.job else untitled(control)


def hold_out_job(settings: Settings) -> Job:
    work = functools.partial(
        hold_out, settings.study, settings.model, seed=settings.seed, **fit_options(settings)
    )
    title = model_title(settings)
    return Job(
        "Holding out",
        work,
        lambda now, found: now.with_options(HeldOutOptions, title=title, scores=found),
    )


def comparison(settings: Settings) -> list[Tree]:
    fits, variables = comparable_fits(settings), settings.loaded.study.data.variables
    if not fits:
        text = (
            "Each fit of these data is listed here. To compare models, fit one, change it, and "
            "fit again."
        )
        return [quiet(text)]
    rows, reference = [], reference_fit(fits)
    for record in fits:
        fit, best = record.fit, fits[0].fit.aic
        criteria = ["unknown", "", ""]
        if fit.aic is not None and best is not None:
            criteria = [typeset(f"{v:.1f}") for v in (fit.log_likelihood, fit.aic, fit.aic - best)]
        scored = f"each {fit.left_out} left out" if fit.left_out else "not scored"
        about = f"{' → '.join(fit.columns.values)}; {record.method}; {scored}"
        rows += _score_rows(
            f"{record.number}. {record.title}",
            about,
            [str(fit.parameter_count), *criteria],
            fit.scores,
            variables,
            {name: _difference_cell(each) for name, each in differences(record, reference).items()},
        )
        if fit.notices:
            rows.append(["tr", {}, ["td", {"colspan": "11"}, *warning_lines(fit.notices)]])
    header = ["model", "parameters", "log-lik.", "AIC", "ΔAIC"]
    if not reference or len(fits) == 1:
        return [_score_table(header, rows), *last_search(settings)]
    text = (
        f"ΔCRPS is a model’s CRPS minus that of model {reference.number}, ± its standard error; "
        "lower is better. A model is called better or worse if the difference exceeds about two "
        "standard errors (p ≤ 0.05)."
    )
    return [_score_table(header, rows, "ΔCRPS"), quiet(text), *last_search(settings)]


def reference_fit(fits: Sequence[FitRecord]) -> FitRecord | None:
    """The first of `fits` with which the others' CRPS can be compared."""
    scored = (each for each in fits if any(s.crps_by_block for s in each.fit.scores.values()))
    return next(scored, None)


def differences(record: FitRecord, reference: FitRecord | None) -> dict[str, ScoreDifference]:
    """The CRPS of `record` less that of `reference`, if they were scored in the same way."""
    if reference and record is not reference:
        with suppress(CofieldError):
            return crps_difference(record.fit, reference.fit)
    return {}


def _difference_cell(found: ScoreDifference) -> Tree:
    size = typeset(f"{found.value:+.3g} ± {found.standard_error:.2g}, ")
    verdict: Tree = ["b" if found.verdict in ("better", "worse") else "span", {}, found.verdict]
    return ["td", {"title": f"p = {found.p_value:.2g}"}, size, verdict]


def held_out(settings: Settings) -> list[Tree]:
    analysis, last = settings.loaded, settings.options(HeldOutOptions)
    if last.scores is None:
        text = (
            "The test follows Hu, Steinsland et al. (2013). At 20 sites of each replicate, each "
            "variable is left out in turn, and then all of them together."
        )
        alone = "The model is fitted without 20 sites of each replicate, and then predicts them."
        return [quiet(text if analysis.study.data.p > 1 else alone)]
    rows = []
    for n, (left, scores) in enumerate(last.scores.items(), 1):
        variables, title = analysis.study.data.variables, f"Setting {n}: without {', '.join(left)}"
        rows += _score_rows(
            title if len(variables) > 1 else "At the held-out sites", "", [], scores, variables, {}
        )
    return [_score_table([last.title], rows)]


def _score_table(header: Sequence[str], rows: Iterable[Tree], *last: str) -> Tree:
    titles = [*header, "variable", "MAE (median)", "RMSE", "in 95 %", "CRPS (median)", *last]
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
    last: Mapping[str, Tree],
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
                f"{100 * found.coverage[-1]:.1f} %" if found.coverage else "",
                f"{text('crps')} ({text('median_crps')})",
            )
            rows.append(
                [
                    ["td", {"style": f"color: {colour(i)}"}, name[:24]],
                    *(["td", {}, t] for t in texts),
                    last.get(name, ["td", {}]),
                ]
            )
    top, *rest = rows or [[["td", {"colspan": "6"}]]]
    return [["tr", {"class": "first"}, *first, *top], *(["tr", {}, *row] for row in rest)]


def _score_text(scores: Scores, name: str) -> str:
    error = scores.monte_carlo_errors.get(name)
    return figures(getattr(scores, name)) + ("" if error is None else f"±{error:.1g}")


MODELS_TRIED = Report("models", "compare", "Models tried", write=comparison, toolbar=compare_tools)
HELD_OUT = Report("held_out", "compare", "Held-out sites", write=held_out, toolbar=hold_out_tools)
