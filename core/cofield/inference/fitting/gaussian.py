"""Maximum likelihood and posterior modes for Gaussian fields."""

import dataclasses

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import check_markov
from cofield.inference.fitting.diagnostics import estimate_notices, estimates_at, noise_notices
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.multistart import best_start
from cofield.inference.fitting.optimiser import Objective, Optimum, maximise, quasi_newton
from cofield.inference.fitting.priors import log_prior
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.profiles import flat_intervals
from cofield.inference.fitting.result import Fit
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import Progress
from cofield.inference.solvers.selection import choose_method
from cofield.models import NUGGET

_MOST_CORRECTIONS = 60


def fit_gaussian(task: FitProblem) -> Fit:
    objective, peak, settled = gaussian_optimum(task)
    task, unknowns = dataclasses.replace(task, study=objective.study), objective.unknowns
    posterior = GaussianPosterior(task.study, *unknowns.at(peak.coordinates))
    estimates = estimates_at(peak, unknowns, flat_intervals(objective, peak))
    corrected = [
        name
        for name in estimates
        if task.nugget_rule == "corrected" and name.startswith(NUGGET.key)
    ]
    estimates |= {
        name: dataclasses.replace(estimates[name], status="corrected") for name in corrected
    }
    free = len(unknowns) + len(corrected)
    notices = noise_notices(task.study, posterior.model, posterior.log_likelihood, free)
    if not peak.converged:
        notices.append("The fit did not converge: fit again from here, or fix some parameters.")
    if not settled:
        notices.append("The bias correction of the nuggets did not settle.")
    return task.result(
        model=posterior.model,
        nuggets=tuple(map(float, posterior.nuggets)),
        log_likelihood=posterior.log_likelihood,
        free=free,
        converged=peak.converged and settled,
        notices=(*notices, *estimate_notices(estimates)),
        estimates=estimates,
        coefficients=posterior.coefficients,
    )


def gaussian_optimum(task: FitProblem) -> tuple[Objective, Optimum, bool]:
    """What was climbed, with its method settled; the peak; and whether any correction settled."""
    unknowns, (adapted, typical) = task.unknowns(), task.adapted
    given = unknowns.coordinates(task.model, np.where(task.nuggets > 0, task.nuggets, typical))
    study = _with_one_method(task.study, unknowns, given)
    objective = Objective(study, unknowns, log_prior(task.prior, study, unknowns), task.progress)
    # A start on the wrong scale sits where the likelihood is flat.
    x = max(given, unknowns.coordinates(adapted, np.array(typical)), key=objective.value)
    if task.nugget_rule != "corrected":
        return objective, maximise(objective, best_start(objective, x)), True
    x, nuggets, settled = _correct_nuggets(task, objective, x)
    objective = objective.over(task.unknowns(nuggets))
    return objective, maximise(objective, x), settled


def _with_one_method(study: Study, unknowns: FreeParameters, x: Floats) -> Study:
    """A parameter that starts at 0, as ρ may, can hide that the model has no sparse precision."""
    try:
        typical, _ = unknowns.at(x + 1e-3)
    except CofieldError:
        typical, _ = unknowns.at(x)
    if (method := choose_method(study, typical)) == "mesh":
        check_markov(typical)
    return study if method == study.method else study.replace(method=method)


def _correct_nuggets(
    task: FitProblem, objective: Objective, x: Floats
) -> tuple[Floats, Floats, bool]:
    """Fit and correct in turn (Hu et al. 2013, eq. 60), with leave-one-out predictions."""
    study, field, tau = objective.study, task.study.data.field, task.nuggets
    for step in range(_MOST_CORRECTIONS):
        objective = objective.over(task.unknowns(tau))
        x, _ = quasi_newton(objective, x)
        task.progress(Progress("Correcting the nuggets", step + 1))
        predicted = GaussianPosterior(study, *objective.unknowns.at(x)).leave_one_out("observation")
        totals = predicted.variances[0]
        excess = (study.values - predicted.means[0]) ** 2 - (totals - tau[field] ** 2)
        variances = np.bincount(field, excess / totals) / np.bincount(field, 1 / totals)
        tau, before = np.sqrt(np.maximum(variances, (1e-3 * study.spread) ** 2)), tau
        if (np.abs(tau - before) < 3e-4 * study.spread).all():
            return x, tau, True
    return x, tau, False
