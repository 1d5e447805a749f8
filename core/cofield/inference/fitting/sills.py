"""Estimates a sill through its Cholesky factor, in place of its σ and ρ.

Every factor gives a valid sill. So the likelihood stays smooth where a correlation reaches ±1 and
where a scale vanishes, and sums of scales often end there.
"""

import copy
from collections.abc import Sequence

import numpy as np

from cofield.arrays import Flags, Floats, Indices
from cofield.models import Model, ScalarParameter, free_sills, sill_of, with_sills

_LEAST_SD = 1e-4
"""In the coordinates' unit. Its square is added to the diagonal, to keep the sill regular."""
_VANISHED = 0.01
_PERFECT = 0.9995


class SillCoordinates:
    """The coordinates of a fit that are entries of such factors.

    Entry (i, i) takes the place of σ_i among `free`, and entry (i, j) that of ρ_ij. Row i is in
    units of half the variable's `spread`. A sill that others are tied to (`leaders`) is left out.
    """

    def __init__(
        self,
        model: Model,
        free: Sequence[ScalarParameter],
        leaders: Sequence[ScalarParameter],
        spread: Floats,
    ) -> None:
        self._sills = [sill for sill in free_sills(model, free) if not set(sill) & set(leaders)]
        self._units, self._lower = np.outer(spread, spread) / 4, np.tril_indices(model.p)
        self._locate(free)

    def among(self, free: Sequence[ScalarParameter]) -> "SillCoordinates":
        """Return the same sills, within a shorter list of free parameters."""
        other = copy.copy(self)
        other._locate(free)
        return other

    def filled(self, x: Floats, model: Model) -> Floats:
        """Return `x` with the sills' coordinates taken from `model`."""
        x = x.copy()
        for part, places in self._places.items():
            sill = sill_of(model, part) / self._units
            values, vectors = np.linalg.eigh(sill - _LEAST_SD**2 * np.eye(len(sill)))
            # Unlike Cholesky's algorithm, this also serves a singular sill.
            factor = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T).R.T
            x[places] = (factor * np.copysign(1, np.diag(factor)))[self._lower]
        return x

    def applied(self, x: Floats, model: Model) -> Model:
        """Return `model` with the sills at `x`."""
        sills = {part: self._sill(x[places]) * self._units for part, places in self._places.items()}
        return with_sills(model, sills) if sills else model

    def at_edge(self, x: Floats) -> Flags:
        """Mark each σ that is all but 0, and each ρ that gives all but a perfect correlation."""
        found = np.zeros(len(x), dtype=bool)
        for places in self._places.values():
            sd = np.sqrt(np.diag(sill := self._sill(x[places])))
            extreme = np.abs(sill) > _PERFECT * np.outer(sd, sd)
            np.fill_diagonal(extreme, sd < _VANISHED)
            found[places] = extreme[self._lower]
        return found

    def _locate(self, free: Sequence[ScalarParameter]) -> None:
        self._places: dict[int | None, Indices] = {
            sill[0].part: np.array([free.index(scalar) for scalar in sill]) for sill in self._sills
        }
        self.used: Flags = np.zeros(len(free), dtype=bool)
        """Marks the coordinates that belong to a sill."""
        self.at_diagonal: Flags = self.used.copy()
        for places in self._places.values():
            self.used[places], self.at_diagonal[places] = True, np.equal(*self._lower)

    def _sill(self, entries: Floats) -> Floats:
        factor = np.zeros(self._units.shape)
        factor[self._lower] = entries
        return factor @ factor.T + _LEAST_SD**2 * np.eye(len(factor))
