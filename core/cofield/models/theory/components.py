"""Covariances as functions of distance, which can be tabulated once for millions of pairs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.models.theory.sites import Sites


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
