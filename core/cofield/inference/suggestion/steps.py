"""The steps of the search. Each takes a fitted problem to the start of a wider one."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from cofield.data import Study
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.start import starting_point
from cofield.inference.fitting.structure import (
    coregionalisation,
    one_smoothness,
    restructured,
    with_another_scale,
)
from cofield.inference.progress import silent
from cofield.models import (
    ANISOTROPY,
    NUGGET_CORRELATION,
    MaternSPDE,
    MultivariateMatern,
    as_nugget,
    parts_of,
    with_parts,
)

LEAST_GAIN = 0.02
"""A candidate's fit stops at a smaller gain in log-likelihood, which would decide nothing."""
_START_GAIN = 0.1
"""The same for the starts of a second scale, the best of which is then fitted further."""
_LEAST_SCORED = 100
"""Without Fisher scoring, so loose a fit often stops short along the new parameters."""


@dataclass(frozen=True)
class Step:
    """One thing that the search may add to a model."""

    title: str
    meaning: str
    """What it says about the data if it is accepted."""
    widen: Callable[[FitProblem], FitProblem]


def simplest(study: Study) -> FitProblem:
    """Return the problem with one range, the default smoothness and independent nuggets."""
    model, nuggets = starting_point(study)
    fixed = [NUGGET_CORRELATION.key] * (model.p > 1)
    if study.method != "mesh":  # which takes only SPDE models
        model, fixed = coregionalisation(study, 2 - model.d / 2), [*fixed, "nu"]
    return FitProblem(
        study=study,
        model=model,
        nugget=as_nugget(nuggets, model.p),
        nugget_rule="estimated",
        form=None,
        fixed=tuple(fixed),
        free=(),
        tied={},
        prior=None,
        executor=None,
        progress=silent,
        least_scored=_LEAST_SCORED,
    )


def on_scale_of(study: Study, problem: FitProblem) -> FitProblem:
    """Return the problem for `study`, which has other transforms."""
    factors = study.spread / problem.study.spread
    nugget = problem.nugget.with_sds(factors * problem.nugget.sds)
    return dataclasses.replace(
        problem, study=study, model=problem.model.scaled(factors), nugget=nugget
    )


def with_scales_of(found: FitProblem, problem: FitProblem) -> FitProblem:
    """Return `problem`, whose smoothness is fixed, with the ranges and sills of another's sum."""
    nu = np.array(cast(MultivariateMatern, problem.model).nu)
    parts = [q.replace(nu=nu, kappa=np.sqrt(8 * nu) / q.ranges()) for q in parts_of(found.model)]
    return dataclasses.replace(problem, model=with_parts(found.model, parts), nugget=found.nugget)


def _freeing(name: str, problem: FitProblem) -> FitProblem:
    return dataclasses.replace(problem, fixed=tuple(n for n in problem.fixed if n != name))


def _correlated_nuggets(problem: FitProblem) -> FitProblem:
    """Start afresh: the fit so far has hidden the errors in the fields, and would not let go."""
    fresh = _freeing(NUGGET_CORRELATION.key, simplest(problem.study))
    return dataclasses.replace(fresh, free=(NUGGET_CORRELATION.key,), progress=problem.progress)


def _anisotropy(problem: FitProblem) -> FitProblem:
    turned = restructured(dataclasses.replace(problem, free=(*problem.free, ANISOTROPY.key)), None)
    return dataclasses.replace(turned, free=problem.free)


def _smoothness(problem: FitProblem) -> FitProblem:
    return dataclasses.replace(_freeing("nu", problem), tied=one_smoothness(problem.model.p))


def _own_smoothness(problem: FitProblem) -> FitProblem:
    return dataclasses.replace(_freeing("nu", problem), tied={})


def _own_ranges(problem: FitProblem) -> FitProblem:
    """An SPDE model stays valid whatever the ranges of its fields."""
    old = cast(MultivariateMatern, problem.model)
    model = MaternSPDE.resembling(old).replace(kappa=old.kappa, alpha=np.add(old.nu, old.d / 2))
    if "nu" in problem.fixed:
        return dataclasses.replace(_freeing("nu", problem), model=model)
    tied = {f"alpha.{i}": "alpha.1" for i in range(2, old.p + 1)}
    return dataclasses.replace(problem, model=model, free=(*problem.free, "alpha"), tied=tied)


def _second_scale(problem: FitProblem) -> FitProblem:
    tied = {} if "nu" in problem.fixed else one_smoothness(problem.model.p, 2)
    return with_another_scale(dataclasses.replace(problem, tied=tied), _START_GAIN)


CORRELATED_NUGGETS = Step(
    "correlated nuggets",
    "the measurement errors of the variables at a site are correlated",
    _correlated_nuggets,
)
DIRECTION = Step(
    "anisotropy", "the correlation reaches farther in one direction than across it", _anisotropy
)
SMOOTHNESS = Step(
    "estimated smoothness", "the fields are rougher or smoother than by default", _smoothness
)
OWN_SMOOTHNESS = Step(
    "a smoothness for each variable", "some variables are rougher than others", _own_smoothness
)
OWN_RANGES = Step(
    "a range for each variable", "some variables vary over longer distances", _own_ranges
)
SECOND_SCALE = Step(
    "a second scale", "the data vary over both short and long distances", _second_scale
)
