"""Maximum likelihood and posterior modes for Gaussian fields."""

import dataclasses
from contextlib import suppress

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import check_markov
from cofield.inference.fitting.correlated_errors import correlation_notices
from cofield.inference.fitting.derived import derived_estimates
from cofield.inference.fitting.diagnostics import estimate_notices, estimates_at, noise_notices
from cofield.inference.fitting.free_parameters import FreeParameters, value_of
from cofield.inference.fitting.multistart import best_start
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import Optimum, maximise, quasi_newton
from cofield.inference.fitting.priors import log_prior
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.profiles import flat_intervals
from cofield.inference.fitting.result import Fit
from cofield.inference.fitting.standard_form import from_short_to_long
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import Progress
from cofield.inference.solvers.selection import choose_method
from cofield.models import NUGGET, Nugget

_MOST_CORRECTIONS = 60


def fit_gaussian(problem: FitProblem, multistart: bool = True) -> Fit:
    """Find the optimum, then its standard errors and the notices about it."""
    objective, optimum, settled = gaussian_optimum(problem, multistart)
    problem, parameters = dataclasses.replace(problem, study=objective.study), objective.parameters
    model, nugget = parameters.at(optimum.coordinates)
    posterior = GaussianPosterior(problem.study, model, nugget)
    if tiny := _better_tiny_nuggets(problem, parameters, posterior.log_likelihood):
        return fit_gaussian(dataclasses.replace(problem, fixed=(*problem.fixed, *tiny)))
    estimates = estimates_at(optimum, parameters, flat_intervals(objective, optimum))
    nuggets = [name for name in estimates if name.startswith(f"{NUGGET.key}.")]
    corrected = nuggets if problem.nugget_rule == "corrected" else []
    for name in corrected:
        estimates[name] = dataclasses.replace(estimates[name], status="corrected")
    free = len(parameters) + len(corrected)
    notices = noise_notices(problem.study, model, nugget, posterior.log_likelihood, free)
    notices += correlation_notices(problem, objective, optimum)
    if not optimum.converged:
        notices.append(
            "The fit did not converge. Fit again, starting from these estimates, or hold some "
            "parameters fixed."
        )
    if not settled:
        notices.append(
            "The bias correction of the nuggets did not settle. Estimate the nuggets with the "
            "other parameters instead."
        )
    derived = derived_estimates(problem.study, optimum, parameters, estimates)
    model, estimates = from_short_to_long(posterior.model, estimates)
    _, derived = from_short_to_long(posterior.model, derived)
    return problem.result(
        model=model,
        nugget=nugget,
        log_likelihood=posterior.log_likelihood,
        free=free,
        converged=optimum.converged and settled,
        notices=(*notices, *estimate_notices(estimates, derived)),
        estimates=estimates,
        derived=derived,
        coefficients=posterior.coefficients,
    )


def gaussian_optimum(
    problem: FitProblem, multistart: bool = True
) -> tuple[Objective, Optimum, bool]:
    """Return the objective, its optimum, and whether any correction of the nuggets converged."""
    objective, x = starting_objective(problem)
    if problem.nugget_rule != "corrected":
        return objective, maximise(objective, best_start(objective, x) if multistart else x), True
    x, nugget, settled = _correct_nuggets(problem, objective, x)
    objective = objective.over(problem.free_parameters(nugget))
    return objective, maximise(objective, x), settled


def starting_objective(problem: FitProblem) -> tuple[Objective, Floats]:
    """Return the objective, and the coordinates to start from."""
    objective, (rescaled, typical) = objective_of(problem), problem.rescaled_start
    parameters, sds = objective.parameters, problem.nugget.sds
    nugget = problem.nugget.with_sds(np.where(sds, sds, typical))
    asked = parameters.coordinates(problem.model, nugget)
    # The likelihood is flat around a start on the wrong scale, so try the rescaled start too.
    x = parameters.coordinates(rescaled, nugget.with_sds(typical))
    if np.allclose(asked, x, 0, 0.02):
        return objective, asked
    return objective, max(asked, x, key=objective.value)


def objective_of(problem: FitProblem) -> Objective:
    """Return what the fit maximises."""
    parameters = problem.free_parameters()
    asked = parameters.coordinates(problem.model, problem.nugget)
    study = _with_one_method(problem.study, parameters, asked)
    prior = log_prior(problem.prior, study, parameters)
    return Objective(study, parameters, prior, problem.progress, problem.least_scored)


def _better_tiny_nuggets(
    problem: FitProblem, parameters: FreeParameters, found: float
) -> list[str]:
    """Name the nuggets that start below the least that a fit tries, if that start is more likely.

    Smooth data with no error can be so. Keeping those nuggets keeps the fit above its start.
    """
    tiny = [
        free.scalar.name
        for free in parameters.free
        if free.is_nugget and value_of(free.scalar, problem.model, problem.nugget) < free.value(0)
    ]
    with suppress(CofieldError):
        start = GaussianPosterior(problem.study, problem.model, problem.nugget) if tiny else None
        if start and start.log_likelihood > found:
            return tiny
    return []


def _with_one_method(study: Study, parameters: FreeParameters, x: Floats) -> Study:
    """Return the study with one solver chosen for the whole fit.

    The choice is made slightly away from the start. A parameter that starts at 0, as ρ may, could
    otherwise hide that the model has no sparse precision.
    """
    try:
        nearby, _ = parameters.at(x + 1e-3)
    except CofieldError:
        nearby, _ = parameters.at(x)
    if (method := choose_method(study, nearby)) == "mesh":
        check_markov(nearby)
    return study if method == study.method else study.replace(method=method)


def _correct_nuggets(
    problem: FitProblem, objective: Objective, x: Floats
) -> tuple[Floats, Nugget, bool]:
    """Fit and correct in turn (Hu et al. 2013, eq. 60), with leave-one-out predictions."""
    study, field, tau = objective.study, problem.study.data.field, np.array(problem.nugget.sds)
    for step in range(_MOST_CORRECTIONS):
        objective = objective.over(problem.free_parameters(problem.nugget.with_sds(tau)))
        x, _ = quasi_newton(objective, x)
        problem.progress(Progress("Correcting the nuggets", step + 1))
        posterior = GaussianPosterior(study, *objective.parameters.at(x))
        predicted = posterior.leave_one_out("observation")
        totals = predicted.variances[0]
        excess = (study.values - predicted.means[0]) ** 2 - (totals - tau[field] ** 2)
        variances = np.bincount(field, excess / totals) / np.bincount(field, 1 / totals)
        tau, before = np.sqrt(np.maximum(variances, (1e-3 * study.spread) ** 2)), tau
        if (np.abs(tau - before) < 3e-4 * study.spread).all():
            return x, problem.nugget.with_sds(tau), True
    return x, problem.nugget.with_sds(tau), False
