"""The log-likelihood on a grid of two parameters."""

import functools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats
from cofield.checks import finite_array, show
from cofield.data import Observations, Study, as_study
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import (
    estimable_parameters,
    parameters_named,
    value_of,
)
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import Report, run_all, silent
from cofield.inference.solvers.selection import choose_method
from cofield.linalg.solvers import one_blas_thread
from cofield.models import (
    Model,
    ScalarParameter,
    Vector,
    checked_nuggets,
    split_nuggets,
    with_values,
)


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood over two parameters, with the others held."""

    names: tuple[str, str]
    x: Floats
    y: Floats
    log_likelihood: Floats
    """Of shape (len(y), len(x)); NaN where there is no valid model."""


def likelihood_surface(
    study: Study | Observations,
    model: Model,
    nuggets: Vector,
    names: tuple[str, str],
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    form: str | None = None,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Surface:
    """Over the values `x` and `y` of the two named parameters; by default 21 around each."""
    study = as_study(study)
    study = study.replace(method=choose_method(study, model))
    if model.driving_noise.groups:
        raise CofieldError(
            "The log-likelihood of type G noise is not known: map a Gaussian model's."
        )
    tau = np.array(checked_nuggets(nuggets, model.p))
    scalars = [
        scalar
        for name in names
        for scalar in parameters_named(estimable_parameters(study, model, form), name)
    ]
    if len(scalars) != 2 or scalars[0] == scalars[1]:
        raise CofieldError(f"A surface needs two different single parameters, not {show(names)}.")
    across, up = (
        _around(scalar, value_of(scalar, model, tau))
        if given is None
        else finite_array(scalar.name, given).ravel()
        for scalar, given in zip(scalars, (x, y), strict=True)
    )
    tasks = [
        functools.partial(_surface_row, study, model, tau, scalars, across, float(v)) for v in up
    ]
    rows = run_all("Mapping the likelihood", tasks, executor, progress)
    return Surface((scalars[0].name, scalars[1].name), across, up, np.array(rows))


def _around(scalar: ScalarParameter, value: float) -> Floats:
    least, most = scalar.parameter.low, scalar.parameter.high
    if scalar.log and value > 0:
        return np.geomspace(max(value / 5, least), min(value * 5, most), 21)
    return np.linspace(max(value - scalar.scale, least), min(value + scalar.scale, most), 21)


def _surface_row(
    study: Study,
    model: Model,
    nuggets: Floats,
    scalars: Sequence[ScalarParameter],
    across: Floats,
    up: float,
) -> list[float]:
    def height(value: float) -> float:
        values, tau = split_nuggets({scalars[0]: value, scalars[1]: up}, nuggets)
        try:
            return GaussianPosterior(study, with_values(model, values), tau).log_likelihood
        except CofieldError:
            return math.nan

    with one_blas_thread():
        return [height(float(value)) for value in across]
