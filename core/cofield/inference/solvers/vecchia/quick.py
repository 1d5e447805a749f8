"""Vecchia's approximation at a cost that hardly grows with the data, for a first answer."""

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.inference.solvers.vecchia.kriging import local_cokriging
from cofield.inference.solvers.vecchia.solver import Layout, VecchiaSolver
from cofield.models import Model

_MOST_VALUES = 80_000
_MOST_LISTED_VALUES = 8_000
"""For a covariance that is no function of distance, and so is evaluated pair by pair."""
_NEIGHBOURS = 12
"""Of all variables together. Predictions take three times as many."""
_RIDGE = 1e-9


def thinning(study: Study, model: Model) -> float:
    """The share of the likelihood's terms that a `QuickSolver` computes."""
    most = _MOST_VALUES if model.radial_components() else _MOST_LISTED_VALUES
    return min(1.0, most / len(study.data))


class QuickSolver(VecchiaSolver):
    """Sums a fixed random sample of the likelihood's terms, and kriges from few neighbours.

    Each term is weighted by the inverse of its chance, so the sum is unbiased (Horvitz and Thompson
    1952). All models share the sample, so differences between them are far better than the sum.
    """

    def _layout_for(self, study: Study, model: Model) -> Layout:
        if (share := thinning(study, model)) == 1:
            return super()._layout_for(study, model)
        return study.memo("thinned vecchia", share, lambda: Layout(study, share))

    def solve(self, columns: Floats) -> Floats:
        """A small ridge keeps a mean that the sample says nothing of at its ordinary estimate."""
        weights = np.repeat(self._layout.weights, self.model.p)
        whitened = (weights * (self._whitener @ columns).T).T
        ridge = (_RIDGE / self.study.spread**2)[self.study.data.field]
        return np.asarray(self._whitener.T @ whitened + (ridge * columns.T).T)

    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        count = max(1, _NEIGHBOURS // self.model.p)
        return local_cokriging(
            self.study, self.model, self._errors, replicate, points, columns, count
        )
