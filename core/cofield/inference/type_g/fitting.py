"""Maximum likelihood by stochastic gradients, starting from the Gaussian fit."""

import dataclasses
import functools
import itertools
import math
from contextlib import suppress

import numpy as np

from cofield.arrays import Floats
from cofield.checks import checked_seed, whole_number
from cofield.data import Coefficient
from cofield.errors import CofieldError
from cofield.fields import check_operator
from cofield.inference.fitting.correlated_errors import correlation_notices
from cofield.inference.fitting.derived import derived_estimates
from cofield.inference.fitting.diagnostics import estimate_notices, estimates_at, noise_notices
from cofield.inference.fitting.free_parameters import FreeParameters, parameters_named
from cofield.inference.fitting.gaussian import gaussian_optimum
from cofield.inference.fitting.optimiser import Optimum
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.result import Fit
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import MAXIMISING, Countdown, Progress
from cofield.inference.solvers.selection import choose_method
from cofield.inference.type_g.angles import best_angles, search_work
from cofield.inference.type_g.convergence import ChainTrace
from cofield.inference.type_g.gibbs import Chain
from cofield.inference.type_g.identifiable import gaussian_notices, unidentified
from cofield.inference.type_g.information import information_at, information_work
from cofield.inference.type_g.stochastic_gradient import (
    STEP_WORK,
    AscentChain,
    StochasticObjective,
    ascend,
)
from cofield.inference.type_g.threads import Runner, workers
from cofield.models import ETA, MU, THETA, as_nugget

_STRIDE = 10
"""Steps between two reports."""
_SEARCH_STEPS = 30
"""Steps at each angle. Short chains take a third of their own, and long ones a quarter."""
_MOST_ROUNDS = 3
_LONGEST_JUMP = 0.5
_CORRELATION_KEPT = 0.97
_NOISE_INFORMATION = 3.0
"""A guess at the information in each of μ, η and θ, which the Gaussian fit does not give."""


def fit_type_g(problem: FitProblem, *, chains: int, steps: int, seed: int) -> Fit:
    """Fit a Gaussian model, search over θ, run the chains, and average their traces."""
    count = whole_number("chains", chains, 2, 64)
    steps = whole_number("steps", steps, 30, 100_000)
    if problem.nugget_rule == "corrected":
        raise CofieldError(
            "The bias correction of the nuggets is for Gaussian noise. Estimate the nuggets with "
            "the other parameters instead."
        )
    seed, model = checked_seed(seed), check_operator(problem.model)
    study = problem.study.replace(method=choose_method(problem.study, model))
    held = unidentified(study, model, [each.scalar.name for each in problem.free_parameters().free])
    problem = dataclasses.replace(problem, study=study, fixed=(*problem.fixed, *held))
    objective, x, notices = _from_the_gaussian_fit(problem)
    parameters = objective.parameters
    if not len(parameters):
        raise CofieldError(
            "Every parameter is fixed, so there is nothing to fit. Free at least one."
        )

    hierarchy = objective.hierarchy(x)
    start = AscentChain(Chain.starting(hierarchy, seed), x, 3 * objective.rough_information)
    searching = max(min(steps // 3, _SEARCH_STEPS), steps // 4)
    with workers(hierarchy, problem.executor) as executor:
        work = search_work(objective, x, searching) + _round_work(count, steps, len(x))
        runner = Runner(executor, problem.progress, Countdown(work))
        start, other_modes = best_angles(objective, start, searching, seed, runner)
        starts = [_dispersed(objective, start.branch(seed, n)) for n in range(count)]
        trace, information, coefficients, failures = _run_chains(runner, objective, starts, steps)
    x = trace.mean
    optimum = Optimum(x, information, not failures, at_edge=np.zeros(len(x), dtype=bool))
    estimates = estimates_at(optimum, parameters)
    spreads = np.linalg.norm(parameters.jacobian(x) * trace.monte_carlo_errors, axis=1)
    for parameter, spread in zip(parameters.free, spreads.tolist(), strict=True):
        name = parameter.scalar.name
        estimates[name] = dataclasses.replace(estimates[name], monte_carlo_error=spread)
    fitted, nugget = parameters.at(x)
    notices += dict.fromkeys(held.values())
    notices += gaussian_notices(check_operator(fitted), estimates) + other_modes
    if failures:
        notices.append(
            f"The fit did not converge: the chains {' and '.join(failures)}. Fit again, starting "
            "from these estimates. In Python you can also raise steps=."
        )
    derived = derived_estimates(study, optimum, parameters, estimates)
    return problem.result(
        model=fitted,
        nugget=nugget,
        log_likelihood=None,
        free=len(parameters),
        converged=not failures,
        notices=(*notices, *estimate_notices(estimates, derived)),
        estimates=estimates,
        derived=derived,
        coefficients=coefficients,
    )


def _from_the_gaussian_fit(problem: FitProblem) -> tuple[StochasticObjective, Floats, list[str]]:
    """Return the objective, the start, and notices if the data look like pure noise.

    The start has clearly heavy tails and a mild skew, because the gradient vanishes near a
    Gaussian.
    """
    model, own = check_operator(problem.model), problem.free_parameters()
    kinds = MU, ETA, THETA

    def gaussian(name: str) -> bool:
        return parameters_named(own.scalars, name)[0].parameter not in kinds

    gaussian_problem = dataclasses.replace(
        problem,
        model=model.replace(noise="gaussian"),
        fixed=tuple(filter(gaussian, problem.fixed)),
        free=tuple(filter(gaussian, problem.free)),
        tied={name: other for name, other in problem.tied.items() if gaussian(name)},
    )
    gaussian_objective, optimum, _ = gaussian_optimum(gaussian_problem)
    gaussian_parameters = gaussian_objective.parameters
    fitted, nugget = gaussian_parameters.at(optimum.coordinates)
    log_likelihood = GaussianPosterior(problem.study, fitted, nugget).log_likelihood
    notices = noise_notices(problem.study, fitted, nugget, log_likelihood, len(gaussian_parameters))
    notices += correlation_notices(gaussian_problem, gaussian_objective, optimum)
    like = check_operator(fitted).replace(noise=model.noise)
    parameters = problem.free_parameters(scaled_like=like)
    # Errors that are all but absent, or all but determine each other, would stall the sampler.
    sds = np.maximum(nugget.sds, 0.03 * problem.study.spread)
    correlation = _CORRELATION_KEPT * np.array(nugget.correlation)
    x = parameters.coordinates(like, as_nugget(sds, like.p, correlation))
    for n, parameter in enumerate(parameters.free):
        if parameter.scalar.parameter == ETA:
            law, typical = like.driving_noise.law, parameter.scalar.scale
            heavy, light = (parameter.coordinate(law.shape_for(typical * k)) for k in (1 / 30, 300))
            x[n] = np.clip(x[n], heavy + 0.2 * (light - heavy), heavy + 0.5 * (light - heavy))
        elif parameter.scalar.parameter == MU:
            x[n] = min(max(x[n], -0.3), 0.3)

    of_noise = [parameter.scalar.parameter in kinds for parameter in parameters.free]
    rough_information = np.diag(np.where(of_noise, _NOISE_INFORMATION, 1.0))
    inner = list(itertools.compress(gaussian_parameters.free, ~optimum.at_edge))
    ours = {parameter.scalar.name: (n, parameter) for n, parameter in enumerate(parameters.free)}
    at = [ours[parameter.scalar.name][0] for parameter in inner]
    values, vectors = np.linalg.eigh(optimum.information)
    rescaling = np.array([ours[k.scalar.name][1].derivative(0) / k.derivative(0) for k in inner])
    root = vectors * np.sqrt(values.clip(0)) * rescaling[:, None]
    rough_information[np.ix_(at, at)] += root @ root.T
    objective = StochasticObjective(problem.study, parameters, problem.prior, rough_information)
    return objective, x, notices


def _dispersed(objective: StochasticObjective, chain: AscentChain) -> AscentChain:
    """Move the chain at random. Agreement shows convergence only if the chains start apart."""
    root = np.linalg.cholesky(objective.rough_information + chain.gradient_covariance)
    apart = np.linalg.solve(root.T, chain.sampler.random.standard_normal(len(chain.x)))
    return _moved(objective, chain, apart.clip(-_LONGEST_JUMP, _LONGEST_JUMP))


def _moved(objective: StochasticObjective, chain: AscentChain, step: Floats) -> AscentChain:
    """Move the chain by `step`, unless there is no valid model there."""
    x = objective.parameters.clip(chain.x + step)
    with suppress(CofieldError):
        objective.hierarchy(x)
        chain.x = x
    return chain


def _round_work(chains: int, steps: int, parameters: int) -> float:
    """About how many sweeps take as long as running the chains and finding the information."""
    taken = _STRIDE * math.ceil(steps / _STRIDE)
    return chains * taken * STEP_WORK + information_work(chains, steps, parameters)


def _run_chains(
    runner: Runner, objective: StochasticObjective, chains: list[AscentChain], steps: int
) -> tuple[ChainTrace, Floats, tuple[Coefficient, ...], list[str]]:
    """Run the chains, and as long again while they have not converged.

    Returns their trace, the information, the coefficients of the means, and the checks that failed.
    """
    labels = [parameter.scalar.label for parameter in objective.parameters.free]
    jumped_at = 0
    for rounds in range(1, _MOST_ROUNDS + 1):
        chains = _advance(runner, objective, chains, steps)
        trace = ChainTrace.of(chains, since=max(len(chains[0].path) // 3, jumped_at))
        information, coefficients = information_at(objective, trace, chains, steps, runner)
        remaining, drifting = trace.remaining_step(information, objective.parameters.bounds)
        signs = {"disagree on": trace.disagreeing(information), "still move in": drifting}
        failures = [
            f"{sign} {', '.join(itertools.compress(labels, flags))}"
            for sign, flags in signs.items()
            if flags.any()
        ]
        if rounds == _MOST_ROUNDS or not failures:
            break
        runner.countdown.work += _round_work(len(chains), steps, len(labels))
        if drifting.any():
            jump = remaining * min(1, _LONGEST_JUMP / np.abs(remaining).max())
            chains = [_moved(objective, chain, jump) for chain in chains]
            jumped_at = len(chains[0].path)
    return trace, information, coefficients, failures


def _advance(
    runner: Runner, objective: StochasticObjective, chains: list[AscentChain], steps: int
) -> list[AscentChain]:
    done = len(chains[0].path)
    total = done + _STRIDE * math.ceil(steps / _STRIDE)
    for step in range(done, total, _STRIDE):
        tasks = [functools.partial(ascend, objective, c, _STRIDE, steps / 3) for c in chains]
        chains = runner.run("", tasks, _STRIDE * STEP_WORK)
        traces = _current_values(objective.parameters, chains)
        runner.report(Progress(MAXIMISING, step + _STRIDE, steps=total, traces=traces))
    return chains


def _current_values(
    parameters: FreeParameters, chains: list[AscentChain]
) -> dict[str, tuple[float, ...]]:
    values = [parameters.values(chain.x) for chain in chains]
    return {scalar.label: tuple(each[scalar] for each in values) for scalar in values[0]}
