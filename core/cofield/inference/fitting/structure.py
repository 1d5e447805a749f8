"""Changes the structure of a fit's start: its smoothness, its anisotropy and its scales.

A new feature is searched for from a rough fit of the model without it. So the fit ends no lower
than that simpler one, and a start that is itself a fit wastes almost no time.
"""

import dataclasses
import math
import re
from collections.abc import Collection, Iterable

import numpy as np

from cofield.arrays import Floats
from cofield.checks import whole_number
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import check_markov
from cofield.inference.fitting.free_parameters import estimable_parameters
from cofield.inference.fitting.gaussian import objective_of, starting_objective
from cofield.inference.fitting.multistart import ROUGH_GAIN, best_start
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import quasi_newton
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.start import starting_point
from cofield.inference.progress import continuous
from cofield.models import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    MAX_SCALES,
    Model,
    MultivariateMatern,
    Sum,
    anisotropy_of,
    parts_of,
    smoothness_key,
    with_added_scale,
    with_adjustable_smoothness,
    with_anisotropy,
    with_scales,
)

_SMOOTHNESS = re.compile(r"(scale\d\.)?alpha(\.\d+)?", re.IGNORECASE)
_ANISOTROPY = re.compile(r"(scale\d\.)?anisotropy(_angle)?", re.IGNORECASE)
_PROBING_RATIO = 1.3
_RATIOS = 1.02, 1.3, 1.8, 3.0
_SHORTER = (1 / 10, 0.15), (1 / 4, 0.3)
_LONGER = (3, 0.5), (8, 0.3)
"""A new scale's range as a multiple of its neighbour's, and the share of variance that it takes."""


def coregionalisation(study: Study, nu: float = 0.5) -> MultivariateMatern:
    """Return a start with one κ and one ν. With `scales`, it fits a linear model of that name.

    Fit it with ``fixed=["nu"]``, or with ``tied=one_smoothness(p, scales)``.
    """
    model = MultivariateMatern.resembling(starting_point(study)[0])
    return model.replace(nu=[nu] * model.p, kappa=np.multiply(model.kappa, math.sqrt(nu)))


def one_smoothness(p: int, scales: int = 1) -> dict[str, str]:
    """Return the ties that give a `coregionalisation` one ν, for all fields and all scales."""
    fields = {f"nu.{i}": "nu.1" for i in range(2, p + 1)}
    return fields | {f"scale{n}.nu.1": "scale1.nu.1" for n in range(2, scales + 1)}


def restructured(problem: FitProblem, scales: int | None) -> FitProblem:
    """Return the problem with a start that has `scales` parts, and all that `free` names."""
    count = len(parts_of(problem.model))
    wanted = count if scales is None else whole_number("scales", scales, 1, MAX_SCALES)
    if wanted < count:
        problem = dataclasses.replace(problem, model=with_scales(problem.model, wanted), form=None)
    problem = _with_smoothness(problem)
    named = [match for name in problem.free if (match := _ANISOTROPY.fullmatch(name))]
    apart = any(match[1] for match in named)
    isotropic = problem.model.elongation < 1 + 1e-9
    turning = bool(named) and isotropic and ANISOTROPY.key not in problem.fixed
    if not (turning or apart or wanted > count):
        return problem
    _check(problem, wanted, turning, apart)
    problem = dataclasses.replace(problem, progress=continuous(problem.progress))
    if turning:
        problem = _with_anisotropy(problem)
    elif wanted > count:
        problem = _roughly_fitted(problem)
    for _ in range(count, wanted):
        problem = with_another_scale(problem)
    if apart:
        problem = dataclasses.replace(problem, model=_apart(problem.model))
    return problem


def _with_smoothness(problem: FitProblem) -> FitProblem:
    """Turn "alpha" among the names into the family's own word for smoothness."""
    parts = parts_of(problem.model)
    keys = [smoothness_key(part) for part in parts]

    def translated(names: Iterable[str]) -> Iterable[str]:
        for name in names:
            if not (match := _SMOOTHNESS.fullmatch(name)):
                yield name
                continue
            scale = int(match[1][-2]) if match[1] else 0
            own = [keys[scale - 1]] if 0 < scale <= len(keys) else keys
            if not any(own):
                cause = "Gaussian kernels are infinitely smooth"
                if not problem.model.stationary:
                    cause = "a non-stationary model needs α = 2"
                raise CofieldError(f"This model has no smoothness to estimate: {cause}.")
            yield from (
                f"{match[1] or ''}{key}{match[2] or ''}" for key in dict.fromkeys(own) if key
            )

    fixed, free = (tuple(translated(names)) for names in (problem.fixed, problem.free))
    if (fixed, free) == (problem.fixed, problem.free):
        return problem
    model = with_adjustable_smoothness(problem.model, set(free) - set(problem.free))
    return dataclasses.replace(problem, model=model, fixed=fixed, free=free)


def _check(problem: FitProblem, scales: int, turning: bool, apart: bool) -> None:
    """Raise now, and not after the search, if the final model or its names are at fault."""
    study, model = problem.study, with_scales(problem.model, scales)
    if turning:
        if model.d != 2:
            raise CofieldError("Anisotropy needs two coordinates, and these data have one.")
        if study.coordinates.lonlat and study.coordinates.origin is None:
            raise CofieldError(
                "Anisotropy needs a plane, and these sites span too much of the globe for one "
                "direction to hold. Fit the sites within about 3,000 km of one point."
            )
        model = with_anisotropy(_isotropic(model), (2.0, 0.0))
    if scales > 1 and (study.method == "mesh" or study.extension == 0):
        check_markov(model)
    dataclasses.replace(problem, model=_apart(model) if apart else model).free_parameters()


def _stage(problem: FitProblem, model: Model) -> FitProblem:
    """Return the problem for a simpler model, without the names that this one lacks."""
    scalars = estimable_parameters(problem.study, model, problem.form)

    def known(names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in names if any(k.is_named(name) for k in scalars))

    tied = {pair[0]: pair[1] for pair in problem.tied.items() if known(pair) == pair}
    # A lone model becomes the first scale.
    lone = [name.removeprefix("scale1.") for name in problem.fixed if len(parts_of(model)) == 1]
    fixed, free = known(lone or problem.fixed), known(problem.free)
    return dataclasses.replace(problem, model=model, fixed=fixed, free=free, tied=tied)


def _at(problem: FitProblem, objective: Objective, x: Floats) -> FitProblem:
    model, nugget = objective.parameters.at(x)
    return dataclasses.replace(problem, model=model, nugget=nugget)


def _roughly_fitted(problem: FitProblem) -> FitProblem:
    objective, x = starting_objective(_stage(problem, problem.model))
    return _at(problem, objective, quasi_newton(objective, best_start(objective, x), 1e-4)[0])


def _with_anisotropy(problem: FitProblem) -> FitProblem:
    """Fit without anisotropy, and then find its direction, which has no gradient at the ratio 1."""
    if problem.model.driving_noise.groups:  # the Gaussian likelihood finds the direction
        gaussian = dataclasses.replace(problem, model=problem.model.with_noise("gaussian"))
        found = anisotropy_of(_with_anisotropy(gaussian).model)
        return dataclasses.replace(problem, model=with_anisotropy(problem.model, found))
    given = getattr(problem.model, ANISOTROPY_ANGLE.key) or 0.0
    fitted = _roughly_fitted(dataclasses.replace(problem, model=_isotropic(problem.model)))
    stage = _stage(fitted, with_anisotropy(fitted.model, (_PROBING_RATIO, given)))
    objective = objective_of(stage)

    def at(ratio: float, angle: float) -> Floats:
        model = with_anisotropy(fitted.model, (ratio, angle))
        return objective.parameters.coordinates(model, fitted.nugget)

    def value(x: Floats) -> float:
        return objective.value(x, "Trying directions")

    if any(free.scalar.parameter == ANISOTROPY_ANGLE for free in objective.parameters.free):
        # Near the ratio 1, the log-likelihood is a sine wave in twice the angle.
        wave = [value(at(_PROBING_RATIO, n * math.pi / 4)) for n in range(4)]
        angle = float(np.nan_to_num(math.atan2(wave[1] - wave[3], wave[0] - wave[2]))) / 2
        trials = [at(ratio, angle) for ratio in _RATIOS]
    else:
        trials = [at(ratio**sign, given) for ratio in _RATIOS for sign in (1, -1)]
    return _at(problem, objective, quasi_newton(objective, max(trials, key=value), ROUGH_GAIN)[0])


def with_another_scale(problem: FitProblem, least_gain: float = ROUGH_GAIN) -> FitProblem:
    """Start from a new shorter scale and from a new longer one, and keep the better maximum."""
    best, found = -math.inf, problem
    for trials in (_SHORTER, _LONGER, ((1, 0.5),)):  # the last has the covariance of the start
        models = [with_added_scale(problem.model, *trial) for trial in trials]
        objective, x = max((_exactly_at(problem, model) for model in models), key=_value)
        if (value := objective.value(x)) > best or trials[0][0] != 1:
            if math.isfinite(value):
                x, value = quasi_newton(objective, x, least_gain)
            if value >= best:
                best, found = value, _at(problem, objective, x)
    return found


def _exactly_at(problem: FitProblem, model: Model) -> tuple[Objective, Floats]:
    objective = objective_of(_stage(problem, model))
    return objective, objective.parameters.coordinates(model, problem.nugget)


def _value(start: tuple[Objective, Floats]) -> float:
    return start[0].value(start[1], "Trying scales")


def _isotropic(model: Model) -> Model:
    parts = [with_anisotropy(part, None) for part in parts_of(model)]
    return parts[0] if len(parts) == 1 else Sum(parts=parts)


def _apart(model: Model) -> Model:
    """Return the same model, with an anisotropy for each part."""
    parts = [with_anisotropy(q, anisotropy_of(q) or (_RATIOS[0], 0.0)) for q in parts_of(model)]
    return parts[0] if len(parts) == 1 else Sum(parts=parts)
