"""The log-likelihood on a grid of two parameters."""

from __future__ import annotations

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
    Nugget,
    ScalarParameter,
    Vector,
    as_nugget,
    split_nuggets,
    with_values,
)


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood on a grid of two parameters, with the others fixed.

    Attributes
    ----------
    names : tuple of (str, str)
        The names of the parameters along `x` and `y`.
    x : ndarray, shape (nx,)
        The values of the first parameter.
    y : ndarray, shape (ny,)
        The values of the second parameter.
    log_likelihood : ndarray, shape (ny, nx)
        The log-likelihood, or NaN where there is no valid model.
    """

    names: tuple[str, str]
    x: Floats
    y: Floats
    log_likelihood: Floats


def likelihood_surface(
    study: Study | Observations,
    model: Model,
    nuggets: Vector,
    names: tuple[str, str],
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    nugget_correlation: Vector | float | None = None,
    form: str | None = None,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Surface:
    """Compute the Gaussian log-likelihood on a grid of two parameters.

    The other parameters stay fixed, so this is a slice and not a profile. The means are estimated
    at each point.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    model : Model
        A Gaussian model, which gives the other parameters.
    nuggets : sequence of float, shape (p,)
        The standard deviations of the measurement errors, in the units of the transformed
        variables.
    names : tuple of (str, str)
        Two single parameters, named as in `fit`, such as ("kappa.1", "sigma.1").
    x : array_like, shape (nx,), optional
        The values of the first parameter, in its own unit. The default is 21 values around the
        model's: from a fifth to five times it, for a positive parameter.
    y : array_like, shape (ny,), optional
        The values of the second parameter, with the same default.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. The default is 0.
    form : str, optional
        The form of the family to which the names refer. The default is the model's.
    executor : concurrent.futures.Executor, optional
        Runs the rows of the grid in parallel. By default they run in turn.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    Surface
        The grid and its log-likelihoods.

    Raises
    ------
    CofieldError
        If the noise is of type G, or `names` are not two different single parameters.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> names = "kappa.1", "sigma.1"
    >>> surface = cofield.likelihood_surface(data, model, [0.3, 0.3], names, y=[1, 2])
    >>> surface.log_likelihood.shape
    (2, 21)
    """
    study = as_study(study)
    study = study.replace(method=choose_method(study, model))
    if model.driving_noise.groups:
        raise CofieldError(
            "The log-likelihood of type G noise is not known: map a Gaussian model's."
        )
    nugget = as_nugget(nuggets, model.p, nugget_correlation)
    estimable = estimable_parameters(study, model, form)
    scalars = [scalar for name in names for scalar in parameters_named(estimable, name)]
    if len(scalars) != 2 or scalars[0] == scalars[1]:
        raise CofieldError(f"A surface needs two different single parameters, not {show(names)}.")
    x_values, y_values = (
        _around(scalar, value_of(scalar, model, nugget))
        if given is None
        else finite_array(scalar.name, given).ravel()
        for scalar, given in zip(scalars, (x, y), strict=True)
    )
    row = functools.partial(_surface_row, study, model, nugget, scalars, x_values)
    tasks = [functools.partial(row, float(value)) for value in y_values]
    rows = run_all("Mapping the likelihood", tasks, executor, progress)
    return Surface((scalars[0].name, scalars[1].name), x_values, y_values, np.array(rows))


def _around(scalar: ScalarParameter, value: float) -> Floats:
    least, most = scalar.parameter.low, scalar.parameter.high
    if scalar.log and value > 0:
        return np.geomspace(max(value / 5, least), min(value * 5, most), 21)
    return np.linspace(max(value - scalar.scale, least), min(value + scalar.scale, most), 21)


def _surface_row(
    study: Study,
    model: Model,
    nugget: Nugget,
    scalars: Sequence[ScalarParameter],
    x_values: Floats,
    y: float,
) -> list[float]:
    def log_likelihood(value: float) -> float:
        try:
            values, moved = split_nuggets({scalars[0]: value, scalars[1]: y}, nugget)
            return GaussianPosterior(study, with_values(model, values), moved).log_likelihood
        except CofieldError:
            return math.nan

    with one_blas_thread():
        return [log_likelihood(float(value)) for value in x_values]
