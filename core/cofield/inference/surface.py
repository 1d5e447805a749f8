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
from cofield.interrupts import checkpoint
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
    study.check_model(model)
    nugget = as_nugget(nuggets, model.p, nugget_correlation)
    grid = SurfaceGrid(study, model, nugget, names, form, (x, y))
    tasks = [functools.partial(grid.row, row) for row in range(len(grid.y))]
    rows = run_all("Mapping the likelihood", tasks, executor, progress)
    return Surface(grid.names, grid.x, grid.y, np.array(rows))


class SurfaceGrid:
    """The grid of `likelihood_surface`. It keeps its values, so it can be filled coarse first.

    An axis that is not given spans the share `width` of its default.
    """

    def __init__(
        self,
        study: Study,
        model: Model,
        nugget: Nugget,
        names: Sequence[str],
        form: str | None,
        axes: tuple[ArrayLike | None, ArrayLike | None] = (None, None),
        width: float = 1,
    ) -> None:
        method = choose_method(study, model)
        if model.driving_noise.groups:
            raise CofieldError(
                "The log-likelihood of type G noise is not known, so it has no surface. Use "
                "Gaussian noise."
            )
        estimable = estimable_parameters(study, model, form)
        scalars = [scalar for name in names for scalar in parameters_named(estimable, name)]
        if len(scalars) != 2 or scalars[0] == scalars[1]:
            raise CofieldError(
                f"A surface needs two different single parameters, not {show(names)}."
            )
        self._study = study.memo("one method", method, lambda: study.replace(method=method))
        self._model, self._nugget, self._scalars = model, nugget, scalars
        self._known: dict[tuple[int, int], float] = {}
        self.names = scalars[0].name, scalars[1].name
        self.x, self.y = (
            _around(scalar, value_of(scalar, model, nugget), width)
            if given is None
            else finite_array(scalar.name, given).ravel()
            for scalar, given in zip(scalars, axes, strict=True)
        )

    def holds(self, model: Model, nugget: Nugget, x: float, y: float) -> bool:
        """Return whether this model and nugget are those at (x, y), and that is within the grid."""
        within = self.x[0] <= x <= self.x[-1] and self.y[0] <= y <= self.y[-1]
        try:
            return bool(within) and self._at(x, y) == (model, nugget)
        except CofieldError:
            return False

    def row(self, row: int, stride: int = 1) -> list[float]:
        """Return the log-likelihood at every `stride`-th point of a row."""
        with one_blas_thread():
            return [self._log_likelihood(row, column) for column in range(0, len(self.x), stride)]

    def surface(self, stride: int) -> Surface:
        """Return the surface at every `stride`-th point of both axes."""
        rows = [self.row(row, stride) for row in range(0, len(self.y), stride)]
        return Surface(self.names, self.x[::stride], self.y[::stride], np.array(rows))

    def _at(self, x: float, y: float) -> tuple[Model, Nugget]:
        given = dict(zip(self._scalars, (float(x), float(y)), strict=True))
        values, nugget = split_nuggets(given, self._nugget)
        return with_values(self._model, values), nugget

    def _log_likelihood(self, row: int, column: int) -> float:
        if (row, column) not in self._known:
            checkpoint()
            try:
                posterior = GaussianPosterior(self._study, *self._at(self.x[column], self.y[row]))
                self._known[row, column] = posterior.log_likelihood
            except CofieldError:
                self._known[row, column] = math.nan
        return self._known[row, column]


def _around(scalar: ScalarParameter, value: float, width: float) -> Floats:
    least, most = scalar.parameter.low, scalar.parameter.high
    if scalar.log and value > 0:
        factor = 5**width
        return np.geomspace(max(value / factor, least), min(value * factor, most), 21)
    reach = width * scalar.scale
    return np.linspace(max(value - reach, least), min(value + reach, most), 21)
