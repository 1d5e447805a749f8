"""What inference asks of K, the covariance of the observations, however it is factorised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.domains import Mesh
from cofield.fields import Field
from cofield.models import Model

Surrogate = Callable[[Model, Floats], float]
"""A cheap function of the model and the nuggets, with the log-likelihood's gradient."""


class Solver(ABC):
    """K for one model and its nuggets. It joins no two replicates."""

    complete: ClassVar[bool]
    """Whether its slope is an expected log density, whose curvature is like the likelihood's."""

    def __init__(self, study: Study, model: Model, nuggets: Floats) -> None:
        self.study, self.model, self.nuggets = study, model, nuggets

    @property
    @abstractmethod
    def log_determinant(self) -> float: ...

    @abstractmethod
    def solve(self, columns: Floats) -> Floats:
        """K⁻¹ columns."""

    @abstractmethod
    def inverse(self, first: Indices, second: Indices) -> Floats:
        """Entries of K⁻¹, for pairs of observations at one site in one replicate."""

    @abstractmethod
    def surrogate(self, residuals: Floats) -> Surrogate: ...

    @abstractmethod
    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Simple cokriging of each column of one replicate's values, of shape (p, points,
        columns), and its variance, of shape (p, points)."""

    @abstractmethod
    def draw(self, points: Floats, seed: int) -> Floats:
        """The fields at `points`, with no regard to the data."""

    def _draw_on(self, mesh: Mesh, points: Floats, seed: int) -> Floats:
        sample = Field(self.model, mesh).sample(seed)
        return np.asarray((mesh.projector(self.study.coordinates.on_mesh(points)) @ sample.T).T)


def layouts(study: Study) -> list[list[slice]]:
    """The replicates, grouped by which variables they have at which sites."""
    data = study.data
    codes = data.places[1] * data.p + data.field
    groups: dict[bytes, list[slice]] = {}
    for span in data.spans:
        if span.stop > span.start:
            groups.setdefault(codes[span].tobytes(), []).append(span)
    return list(groups.values())
