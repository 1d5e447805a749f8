"""A model's radial components as tables over squared distance, and gradients through them.

A log-likelihood changes by Σ W_ab dK_ab. Summing W onto the tables' knots, once, makes the gradient
in each parameter cost a new table and not a new matrix K.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.lazy import cached_property
from cofield.linalg.factor import Sparse
from cofield.models import Model, RadialComponent, Sites

OCTAVES = 72
"""Of squared distance: points closer than 1.5e-11 of the extent coincide."""
BITS = 5
"""An octave has 2^BITS cells, so a cell's number is the leading bits of a float."""


@dataclass(frozen=True, eq=False)
class Points:
    """Fields at sites: the rows of a covariance matrix."""

    sites: Sites
    field: Indices

    def __len__(self) -> int:
        return len(self.field)


class CovarianceTables:
    """The covariance among `points`, as cubic polynomials in the squared distance."""

    def __init__(self, components: Sequence[RadialComponent], p: int, points: Points) -> None:
        self._components, self._p, self._points = components, p, points
        positions = np.array([c.positions(points.sites, points.field) for c in components])
        diagonal = float(np.linalg.norm(np.ptp(positions, axis=1), axis=1).max())
        # A power of two leaves the knots where they were while the parameters move a little.
        self._unit = 2.0 ** math.ceil(math.log2(1.01 * diagonal or 1))
        self.positions: Floats = positions / self._unit
        """Of shape (components, points, 3), no two of them more than 1 apart."""

    @cached_property
    def coefficients(self) -> Floats:
        """Of shape (components, p, p, cells, 4)."""
        values = self._at_knots(self._components)
        found = values.reshape(-1, values.shape[-1]) @ _interpolation().T
        return np.ascontiguousarray(found).reshape(*values.shape[:-1], -1, 4)

    def no_weights(self, moving: bool) -> tuple[Floats, Floats]:
        """Zeros for the derivatives in `coefficients` and, if `moving`, in `positions`."""
        shape = len(self._components), len(self._points) * moving, 3
        return np.zeros(self.coefficients.shape), np.zeros(shape)

    def linearised(
        self, weigh: Callable[[bool], tuple[Floats, Floats]], memory: set[str]
    ) -> Callable[[Model], float]:
        """Σ W ∘ K as a function of the model, to first order and up to a constant.

        `weigh(moving)` sums W into `no_weights(moving)`. The positions' part is worked out only
        once a model has moved them, which `memory` records for the next time.
        """
        weights = functools.cache(weigh)
        on_tables = weights("moving" in memory)[0]
        on_knots = on_tables.reshape(-1, _interpolation().shape[0]) @ _interpolation()
        here = self._at_knots(self._components)

        @functools.cache
        def change(model: Model) -> float:
            components = model.radial_components()
            assert components is not None and len(components) == len(self._components)
            total = np.vdot(on_knots, self._at_knots(components) - here)
            for n, (new, old) in enumerate(zip(components, self._components, strict=True)):
                if new.geometry != old.geometry:
                    memory.add("moving")
                    moved = new.positions(self._points.sites, self._points.field) / self._unit
                    total += np.vdot(weights(True)[1][n], moved - self.positions[n])
            return float(total)

        return change

    def _at_knots(self, components: Sequence[RadialComponent]) -> Floats:
        radii = self._unit * np.sqrt(_knots())
        values = np.empty((len(components), self._p, self._p, len(radii)))
        for own, component in zip(values, components, strict=True):
            for i, j in itertools.combinations_with_replacement(range(self._p), 2):
                own[i, j] = own[j, i] = component.curve(i, j, radii)
        return values


@functools.cache
def _knots() -> Floats:
    """0, and then the cells' edges, with one more below the first cell and above the last."""
    octave, step = np.divmod(np.arange(-1, (OCTAVES << BITS) + 2), 2**BITS)
    return np.append(0, 2.0 ** (octave - OCTAVES) * (1 + step / 2**BITS))


@functools.cache
def _interpolation() -> Sparse:
    """Takes values at the knots to four coefficients for each cell. Cell 0 is distance 0."""
    around = 1 + np.arange(OCTAVES << BITS)[:, None] + np.arange(4)
    edges = _knots()[around]
    within = (edges - edges[:, 1:2]) / (edges[:, 2:3] - edges[:, 1:2])
    lagrange = np.linalg.inv(within[:, :, None] ** np.arange(4))
    rows = 4 + np.repeat(np.arange(lagrange.size // 4), 4)
    columns = np.repeat(around, 4, axis=0).ravel()
    return sparse.csr_array((np.r_[1, lagrange.ravel()], (np.r_[0, rows], np.r_[0, columns])))
