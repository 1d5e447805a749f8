"""What a Gaussian fit maximises, with its derivatives."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.fitting.differences import differences, second_differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.priors import LogPrior
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import MAXIMISING, Progress, Report
from cofield.inference.solvers.base import Surrogate
from cofield.inference.solvers.vecchia.solver import information_features
from cofield.lazy import cached_property
from cofield.models import Model, Nugget

LEAST_SCORED = 500
"""With fewer observations, the information costs more than the steps that it saves."""


@dataclass(eq=False)
class _Point:
    """The last evaluation, with whatever has been worked out from it."""

    x: Floats
    posterior: GaussianPosterior
    value: float
    gradient: Floats | None = None
    information: Floats | None = None
    nearby: dict[bytes, tuple[Model, Nugget]] = dataclasses.field(default_factory=dict)

    @cached_property
    def surrogate(self) -> Surrogate:
        return self.posterior.surrogate()


class Objective:
    """The log-likelihood plus the log prior, in the coordinates of `parameters`."""

    def __init__(
        self,
        study: Study,
        parameters: FreeParameters,
        prior: LogPrior | None,
        report: Report,
        least_scored: int = LEAST_SCORED,
    ) -> None:
        self._least_scored = least_scored
        self.study, self.parameters, self._report = study, parameters, report
        self._prior = prior or (lambda model, nuggets: 0.0)
        self._best_so_far: list[float] = []
        self._last: _Point | None = None

    def over(self, parameters: FreeParameters) -> "Objective":
        """Return this objective over other parameters. The two share their progress count."""
        other = copy.copy(self)
        other.parameters, other._last = parameters, None
        return other

    def value(self, x: Floats, stage: str = MAXIMISING) -> float:
        """Return the value at `x`, or −∞ where there is no valid model."""
        try:
            return self._at(x, stage).value
        except CofieldError:
            return -np.inf

    def with_gradient(self, x: Floats, stage: str = MAXIMISING) -> tuple[float, Floats]:
        """Return the value and the gradient at `x`. Raises where there is no valid model."""
        point = self._at(x, stage)
        if point.gradient is None:
            central = point.posterior.solver.complete
            point.gradient = differences(self._surrogate(point), x, self.parameters.bounds, central)
        return point.value, point.gradient

    @property
    def has_information(self) -> bool:
        """Whether `expected_information` can be had, and is worth its cost."""
        large = len(self.study.data) >= self._least_scored and len(self.parameters) > 0
        return large and self.study.method in ("dense", "vecchia")

    def expected_information(self, x: Floats) -> Floats:
        """Return the Fisher information at `x`, by Vecchia's approximation."""
        point = self._at(x, MAXIMISING)
        if point.information is None:
            features = information_features(self.study, point.posterior.residuals)
            jacobian = differences(
                lambda moved: features(*self._near(point, moved)), x, self.parameters.bounds, False
            )
            point.information = jacobian @ jacobian.T
        return point.information

    def complete_data_hessian(self, x: Floats) -> Floats | None:
        """Return the Hessian of the solver's surrogate, if it is like the likelihood's."""
        point = self._at(x, MAXIMISING)
        usable = point.posterior.solver.complete and len(x)
        return second_differences(self._surrogate(point), x) if usable else None

    def _surrogate(self, point: _Point) -> Callable[[Floats], float]:
        """Return a cheap function of the coordinates with the same gradient at `point`."""

        def surrogate(moved: Floats) -> float:
            model, nugget = self._near(point, moved)
            return point.surrogate(model, nugget) + self._prior(model, np.array(nugget.sds))

        return surrogate

    def _near(self, point: _Point, x: Floats) -> tuple[Model, Nugget]:
        """The gradient and the information difference the same models, which are costly to make."""
        if (key := x.tobytes()) not in point.nearby:
            model, nugget = self.parameters.at(x)
            unchanged = model == point.posterior.model  # that one has its curves already
            point.nearby[key] = point.posterior.model if unchanged else model, nugget
        return point.nearby[key]

    def _at(self, x: Floats, stage: str) -> _Point:
        if self._last and np.array_equal(self._last.x, x):
            return self._last
        self._last = None  # its factors may be large
        model, nugget = self.parameters.at(x)
        posterior = GaussianPosterior(self.study, model, nugget)
        value = posterior.log_likelihood + self._prior(model, np.array(nugget.sds))
        if not np.isfinite(value):
            raise CofieldError(
                "The likelihood or the prior is not finite at these parameters. Start from values "
                "nearer to the data."
            )
        self._best_so_far.append(max([value, *self._best_so_far[-1:]]))
        self._report(Progress(stage, len(self._best_so_far), self._best_so_far[-1]))
        self._last = _Point(x.copy(), posterior, value)
        return self._last
