"""Covariances as functions of distance, which can be tabulated once for millions of pairs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.models.theory.sites import SitePairs, Sites


@dataclass(frozen=True, eq=False)
class RadialComponent:
    """A term curve_ij(‖(h + Δ_j − Δ_i) M‖) of the covariance C_ij(h)."""

    curve: Callable[[int, int, Floats], Floats]
    """Takes i, j and distances to covariances. It is symmetric in i and j."""
    shifts: Floats | None = None
    """Δ, of shape (p, d); None for no shift."""
    stretch: Floats | None = None
    """M, of shape (d, d); None for an isotropic term."""

    @property
    def geometry(self) -> tuple[bytes, bytes]:
        """Equal for components that give the same `positions`."""
        shifts = self.shifts.tobytes() if self.shifts is not None and self.shifts.any() else b""
        return shifts, b"" if self.stretch is None else self.stretch.tobytes()

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        """This term's share of `Model.covariance_at`."""
        first, second = np.zeros((2, 1)) if self.shifts is None else self.shifts[[i, j]]
        if self.stretch is not None:
            pairs = pairs.stretched(self.stretch, first, second)
        elif self.shifts is not None:
            pairs = pairs.displaced(first, second)
        return self.curve(i, j, pairs.distances)

    def positions(self, sites: Sites, field: Indices) -> Floats:
        """Points, of shape (len(sites), 3), whose distances are those that `curve` takes."""
        if self.stretch is not None:
            points: Floats = (
                sites.flat + (0 if self.shifts is None else self.shifts[field])
            ) @ self.stretch
        else:
            points = sites.positions.copy()
            for i, shift in enumerate(() if self.shifts is None else self.shifts):
                if shift.any():
                    own = np.flatnonzero(field == i)
                    points[own] = sites[own].displaced(shift).positions
        return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
