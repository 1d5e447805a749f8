"""Fitting a model to data, and conditioning one on them."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.fields.precision import check_markov
from cofield.inference.climb import Objective, ascend, climb
from cofield.inference.diagnosis import estimate_notices, estimates_at, noise_notices
from cofield.inference.gaussian import GaussianPosterior
from cofield.inference.posterior import LEAVE_OUT, NUGGET, Posterior
from cofield.inference.priors import Prior, log_prior
from cofield.inference.progress import Progress, Report, silent
from cofield.inference.result import Fit
from cofield.inference.search import best_hill
from cofield.inference.start import starting_point
from cofield.inference.study import Study
from cofield.inference.unknowns import Unknowns, all_knobs
from cofield.linalg import one_blas_thread
from cofield.models import Model
from cofield.models.parameters import Vector, one_of

NUGGET_RULES = ("estimated", "fixed", "corrected")
_MOST_CORRECTIONS = 60


def condition(study: Study, model: Model, nuggets: Vector) -> Posterior:
    """The fields given the data, under `model` with these measurement errors (as sds)."""
    return GaussianPosterior(study, model, nuggets)


def fit(
    study: Study,
    start: Model | None = None,
    *,
    nuggets: Vector | None = None,
    nugget_rule: str = "estimated",
    form: str | None = None,
    fixed: Collection[str] = (),
    free: Collection[str] = (),
    tied: Mapping[str, str] | None = None,
    independent: bool = False,
    prior: Prior = None,
    leave_out: str | None = None,
    progress: Report = silent,
) -> Fit:
    """Maximum likelihood, or the posterior mode under `prior`, in the family and `form` of `start`.

    Parameters go by names such as "kappa.2.1", or "kappa" for all of a kind. `independent` fixes
    all that joins the fields at 0. `leave_out`, "site" or "observation", adds scores.
    """
    rule = one_of("nugget_rule", nugget_rule, NUGGET_RULES)
    leave_out = leave_out and one_of("leave_out", leave_out, LEAVE_OUT)
    suggested, typical = starting_point(study, start)
    if nuggets is None and rule == "fixed":
        raise CofieldError("Fixed nuggets need values: give one for each variable.")
    model = suggested if start is None else start
    tau = np.array(NUGGET.validated(typical if nuggets is None else nuggets, model.p, model.d))
    if form is not None:
        form = one_of("form", form, model.forms or ("",))
        model = model.with_form(form)
    fixed = [fixed] if isinstance(fixed, str) else [*fixed]
    fixed += [NUGGET.key] * (rule != "estimated")
    if independent:
        joining = [knob for knob in all_knobs(study, model, form) if knob.joins_fields]
        model = model.steered({knob: 0.0 for knob in joining if not knob.span.log})
        fixed += [knob.name for knob in joining]

    adapted = starting_point(study, model)[0]

    def unknowns_at(held_nuggets: Floats) -> Unknowns:
        choices: dict[str, Any] = {
            "form": form,
            "fixed": fixed,
            "free": free,
            "tied": tied,
            "scaled_like": adapted,
        }
        return Unknowns(study, model, held_nuggets, **choices)

    unknowns = unknowns_at(tau)
    starts = [unknowns.coordinates(model, np.where(tau > 0, tau, typical))]
    if start is not None:  # a start on the wrong scale sits where the likelihood is flat
        starts.append(unknowns.coordinates(adapted, np.array(typical)))
    study = study.replace(method=_method_throughout(study, unknowns, starts[0]))

    def objective_of(over: Unknowns) -> Objective:
        return Objective(study, over, log_prior(prior, study, over), progress)

    with one_blas_thread():
        x = max(starts, key=objective_of(unknowns).value)
        settled = True
        if rule == "corrected":
            x, tau, settled = _correct_nuggets(
                lambda t: objective_of(unknowns_at(t)), x, tau, progress
            )
            unknowns = unknowns_at(tau)
        objective = objective_of(unknowns)
        peak = climb(objective, x if rule == "corrected" else best_hill(objective, x))
        posterior = GaussianPosterior(study, *unknowns.at(peak.coordinates))

    estimates = estimates_at(peak, unknowns)
    corrected = [name for name in estimates if rule == "corrected" and name.startswith(NUGGET.key)]
    estimates |= {name: dataclasses.replace(estimates[name], status=rule) for name in corrected}
    count = len(unknowns) + len(corrected)
    notices = noise_notices(study, posterior.model, posterior.log_likelihood, count)
    if not peak.converged:
        notices.append("The fit did not converge: fit again from here, or fix some parameters.")
    if not settled:
        notices.append("The bias correction of the nuggets did not settle.")
    return Fit(
        model=posterior.model,
        nuggets=tuple(map(float, posterior.nuggets)),
        log_likelihood=posterior.log_likelihood,
        parameter_count=count + len(study.design) + study.estimated_powers,
        converged=peak.converged and settled,
        notices=(*notices, *estimate_notices(estimates), *study.mesh_notices(posterior.model)),
        estimates=estimates,
        coefficients=posterior.coefficients,
        columns=study.data.columns,
        setup=study.arguments(),
        scores=posterior.scores(leave_out) if leave_out else {},
        left_out=leave_out,
    )


def _method_throughout(study: Study, unknowns: Unknowns, x: Floats) -> str:
    """A parameter that starts at 0, as ρ may, can hide that the model has no sparse precision."""
    try:
        typical, _ = unknowns.at(x + 1e-3)
    except CofieldError:
        typical, _ = unknowns.at(x)
    if (method := study.method_for(typical)) == "mesh":
        check_markov(typical)
    return method


def _correct_nuggets(
    objective_at: Callable[[Floats], Objective], x: Floats, tau: Floats, progress: Report
) -> tuple[Floats, Floats, bool]:
    """Fit and correct in turn (Hu et al. 2013, eq. 60), with leave-one-out predictions."""
    for step in range(_MOST_CORRECTIONS):
        objective = objective_at(tau)
        study, field = objective.study, objective.study.data.field
        x, height = ascend(objective, x)
        progress(Progress("Correcting the nuggets", step + 1, height))
        predicted = GaussianPosterior(study, *objective.unknowns.at(x)).leave_one_out("observation")
        totals = predicted.variances[0]
        excess = (study.values - predicted.means[0]) ** 2 - (totals - tau[field] ** 2)
        variances = np.bincount(field, excess / totals) / np.bincount(field, 1 / totals)
        tau, before = np.sqrt(np.maximum(variances, (1e-3 * study.spread) ** 2)), tau
        if (np.abs(tau - before) < 3e-4 * study.spread).all():
            return x, tau, True
    return x, tau, False
