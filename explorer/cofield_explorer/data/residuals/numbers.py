"""Finds the residuals that both cards of the Check step draw."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from cofield import CofieldError, Fit, check_residuals
from cofield.inference import ResidualCheck, check_scored
from cofield.interrupts import checkpoint
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.state.analysis import Job
from cofield_explorer.state.declarations import DataOptions
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, button

Checks = Mapping[str, ResidualCheck]


@dataclass(frozen=True, eq=False)
class _Sampled:
    key: Hashable
    checks: Checks


@dataclass(frozen=True)
class ResidualsOptions(DataOptions):
    sampled: _Sampled | None = None
    """The last checks under type G noise, which take a job."""


def residual_checks(shared: ModelOnData) -> Checks | str:
    """The checks by variable, or a sentence on why there are none."""
    settings = shared.settings
    if not settings.model.driving_noise.groups:
        work = _work(settings)
    elif checks := _sampled(settings):
        return checks
    elif fit := _scored_fit(settings):
        work = functools.partial(check_scored, settings.study, fit, settings.seed)
    else:
        advice = "" if settings.data.job else " Press Check to start."
        return (
            "Under type G noise this check is slow, because each prediction needs its own run of "
            f"the sampler.{advice}"
        )
    try:
        return shared.study.memo(
            "residuals", _key(settings), lambda: work(progress=lambda _: checkpoint())
        )
    except CofieldError as error:
        return str(error)


def check_job(settings: Settings) -> Job:
    def finish(now: Settings, checks: Checks) -> Settings:
        return now.with_options(ResidualsOptions, sampled=_Sampled(_key(settings), checks))

    return Job("Checking", _work(settings), finish)


def check_tools(settings: Settings) -> list[Control]:
    """A button to start the checks, if they cannot start by themselves."""
    slow = settings.model.driving_noise.groups
    if not slow or settings.data.job or _sampled(settings) or _scored_fit(settings):
        return []
    text = "Predict each observation from the others"
    return [button("check", "Check", text, lambda: settings.replace(job=check_job(settings)))]


def _key(settings: Settings) -> Hashable:
    analysis = settings.loaded
    of_data = analysis.source, settings.discretisation, analysis.leave_out
    return settings.model, analysis.nugget, settings.seed, of_data


def _work(settings: Settings) -> Callable[..., Checks]:
    analysis = settings.loaded
    options: dict[str, Any] = {
        "nugget_correlation": analysis.nugget_correlation,
        "leave_out": analysis.leave_out,
        "seed": settings.seed,
    }
    return functools.partial(
        check_residuals, settings.study, settings.model, analysis.nuggets, **options
    )


def _sampled(settings: Settings) -> Checks | None:
    last = settings.options(ResidualsOptions).sampled
    return last.checks if last and last.key == _key(settings) else None


def _scored_fit(settings: Settings) -> Fit | None:
    """The fit at the sliders, if it still has the residuals from its scoring."""
    fit = current_fit(settings)
    if not fit or fit.left_out != settings.loaded.leave_out:
        return None
    return fit if all(scores.residuals is not None for scores in fit.scores.values()) else None
