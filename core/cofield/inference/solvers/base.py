"""What inference asks of K, the covariance of the observations, however it is factorised."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.progress import Report
from cofield.inference.solvers.joint import JointErrors
from cofield.inference.solvers.measurement import SamplePairs
from cofield.models import Model, Nugget

Surrogate = Callable[[Model, Nugget], float]
"""A cheap function of the model and the nuggets, with the log-likelihood's gradient."""


class Solver(ABC):
    """A factorisation of K for one model and its nuggets. Replicates are independent."""

    complete: ClassVar[bool]
    """Whether `surrogate` is an expected complete-data log density, with a useful curvature."""

    def __init__(self, study: Study, model: Model, nugget: Nugget) -> None:
        self.study, self.model, self.nugget = study, model, nugget

    @property
    @abstractmethod
    def log_determinant(self) -> float:
        """log det K."""

    @abstractmethod
    def solve(self, columns: Floats) -> Floats:
        """Return K⁻¹ `columns`."""

    @abstractmethod
    def inverse(self, first: Indices, second: Indices) -> Floats:
        """Entries of K⁻¹, for pairs of observations at one site in one replicate."""

    @abstractmethod
    def surrogate(self, residuals: Floats) -> Surrogate:
        """Return a cheap function whose gradient, at this model, is the log-likelihood's."""

    @abstractmethod
    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Simple cokriging of each column of one replicate's values, of shape (p, points,
        columns), and its errors' covariance at each point, of shape (points, p, p)."""

    def kriged(self, replicate: int, points: Floats, columns: Floats) -> Floats:
        """The first result of `krige` alone, which may take far less time."""
        return self.krige(replicate, points, columns)[0]

    def prior_variances(self, points: Floats) -> Floats:
        """The fields' variances without any data, of shape (p, points)."""
        return np.repeat(self.model.sd()[:, None] ** 2, len(points), axis=1)

    @abstractmethod
    def draws(self, points: Floats, seeds: Sequence[int], progress: Report) -> Floats:
        """Draw the fields at `points` unconditionally, in the shape (seeds, p, points)."""

    @abstractmethod
    def joint_errors(
        self, replicate: int, field: int, points: Floats, group: Indices
    ) -> JointErrors:
        """Return one field's errors of simple cokriging, jointly within each group of points."""


def layouts(study: Study) -> list[list[slice]]:
    """Group the replicates that have the same samples at the same sites, and so one K."""
    data, pairs = study.data, SamplePairs.of(study)
    codes = data.places[1] * data.p + data.field
    groups: dict[bytes, list[slice]] = {}
    for span in data.spans:
        if span.stop > span.start:
            parts = codes[span], pairs.kind[span], *pairs.within(span)
            groups.setdefault(b"".join(part.tobytes() for part in parts), []).append(span)
    return list(groups.values())


def singular_covariance() -> CofieldError:
    """The error for a K that cannot be factorised."""
    return CofieldError(
        "The covariance of the observations is singular: raise the nuggets (τ), or make the "
        "fields less smooth or less alike."
    )
