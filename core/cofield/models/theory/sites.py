"""Sites in the plane or on the Earth, and the distances that covariances are read at."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from cofield.arrays import Floats, Indices
from cofield.errors import CofieldError
from cofield.globe import EARTH_RADIUS_KM, degrees, unit_vectors
from cofield.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Sites:
    """A set of sites. On the Earth, distances are chords in km, which keeps covariances valid."""

    plane: Floats | None
    """Coordinates, of shape (m, d); None if the sites span too much of the Earth for a plane."""
    lonlat: Floats | None = None

    def __getitem__(self, which: Indices | slice) -> "Sites":
        return Sites(
            *(None if array is None else array[which] for array in (self.plane, self.lonlat))
        )

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def positions(self) -> Floats:
        return self.flat if self.lonlat is None else EARTH_RADIUS_KM * unit_vectors(self.lonlat)

    @property
    def flat(self) -> Floats:
        if self.plane is None:
            raise CofieldError(
                "This model needs a plane, and the sites span too much of the globe."
            )
        return self.plane

    def displaced(self, shift: Floats) -> "Sites":
        """Moved by `shift`; on the Earth, that many km east and north."""
        if not shift.any():
            return self
        if self.lonlat is None:
            return Sites(self.flat + shift)
        east = unit_vectors(self.lonlat * [1, 0] + [90, 0])
        north = unit_vectors(self.lonlat + np.array([0, 90]))
        return Sites(None, degrees(self.positions + shift[0] * east + shift[1] * north))


@dataclass(frozen=True, eq=False)
class SitePairs:
    """Each of `first` with each of `second`; arrays have a row for each of `first`."""

    first: Sites
    second: Sites
    matched: bool = False
    """Whether each site of `first` goes only with the site of `second` in the same place."""

    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with an entry for each pair."""
        return (len(self.first),) if self.matched else (len(self.first), len(self.second))

    def spread(self, values: Floats) -> Floats:
        """`values`, a row for each of `first`, ready to broadcast against those of `second`."""
        return values if self.matched else values[:, None]

    @property
    def lags(self) -> Floats:
        """From first to second in the plane, with the coordinates on the last axis."""
        return self.second.flat - self.spread(self.first.flat)

    @property
    def on_earth(self) -> bool:
        return self.first.lonlat is not None

    @cached_property
    def distances(self) -> Floats:
        if self.matched:
            return np.asarray(np.linalg.norm(self.first.positions - self.second.positions, axis=1))
        return np.asarray(cdist(self.first.positions, self.second.positions))

    def displaced(self, first: Floats, second: Floats) -> "SitePairs":
        if not (first.any() or second.any()):
            return self
        return SitePairs(self.first.displaced(first), self.second.displaced(second), self.matched)

    def turned(self, first: Floats, second: Floats) -> "SitePairs":
        """Sites on the Earth, displaced in degrees."""
        if not (first.any() or second.any()):
            return self
        assert self.first.lonlat is not None and self.second.lonlat is not None
        return SitePairs(
            Sites(None, self.first.lonlat + first),
            Sites(None, self.second.lonlat + second),
            self.matched,
        )

    def stretched(self, matrix: Floats, first: Floats, second: Floats) -> "SitePairs":
        """The sites in the plane, displaced and then multiplied by `matrix`."""
        moved = (self.first.flat + first) @ matrix, (self.second.flat + second) @ matrix
        return SitePairs(Sites(moved[0]), Sites(moved[1]), self.matched)
