"""Suggest a model: the search as a background job, and its report under Compare."""

import dataclasses
import functools
from typing import Any

from cofield import Fit, suggest
from cofield.models import nugget_correlation_parameters
from cofield.notation import typeset
from cofield_explorer.data.jobs import model_title
from cofield_explorer.state.analysis import FitRecord, Job, with_record
from cofield_explorer.state.fits import comparable_fits, transforms_of, with_recorded_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.text import Tree


def suggest_job(settings: Settings) -> Job:
    analysis = settings.loaded

    def finish(now: Settings, found: Fit) -> Settings:
        chosen = {name: t for name, t in analysis.source.transforms.items() if t is not None}
        transforms = {name: t for name, t in transforms_of(found).items() if t is not None}
        source = analysis.source
        if transforms.keys() != chosen.keys():
            source = source.reread(transforms=transforms | chosen)
        record = FitRecord("", found, source, settings.discretisation, len(analysis.study.data))
        now = with_recorded_fit(now, record).with_analysis(statuses=_statuses(found), prior="none")
        record = dataclasses.replace(record, title=f"Suggested: {model_title(now)}")
        fits = with_record(now.data.fits, record, replacing=True)
        return now.replace(fits=fits, step="compare", full="")

    options: dict[str, Any] = {"leave_out": analysis.leave_out}
    work = functools.partial(suggest, settings.study, **options)
    return Job("Suggesting a model", work, finish)


def _statuses(fit: Fit) -> dict[str, str]:
    """What the search fixed and tied, so that Fit estimates the same parameters."""
    found = {scalar.name: "fixed" for scalar in nugget_correlation_parameters(fit.model.p)}
    for name, estimate in fit.estimates.items():
        held = estimate.status == "fixed" or estimate.status.startswith("= ")
        found[name] = estimate.status.removeprefix("= ") if held else "free"
    return found


def last_search(settings: Settings) -> list[Tree]:
    """The reasons and the candidates of the latest suggestion for these data, if there is one."""
    searched = [record for record in comparable_fits(settings) if record.fit.candidates]
    if not searched:
        return []
    fit = max(searched, key=settings.data.fits.index).fit
    header = ["candidate", "added to", "parameters", "log-lik.", "AIC", ""]
    rows: list[Tree] = [["tr", {}, *(["th", {"scope": "col"}, title] for title in header)]]
    for n, each in enumerate(fit.candidates, 1):
        numbers = [
            "" if v is None else typeset(f"{v:.1f}") for v in (each.log_likelihood, each.aic)
        ]
        cells = [
            "" if each.parent is None else each.parent + 1,
            each.parameter_count or "",
            *numbers,
        ]
        name = ["th", {"scope": "row"}, f"{n}. {each.title}", ["small", {}, each.problem]]
        cells.append("accepted" if each.accepted and n > 1 else "")
        kind = "accepted" if each.accepted else "rejected"
        rows.append(["tr", {"class": kind}, name, *(["td", {}, str(cell)] for cell in cells)])
    reasons = ["ul", {}, *(["li", {}, reason] for reason in fit.reasons)]
    heading = ["h3", {}, "How the suggested model was found"]
    return [["div", {"class": "search"}, ["div", {}, heading, reasons], ["table", {}, *rows]]]
