"""The route for models given by a spectral square root: filter noise on a periodic lattice.

The lattice holds the mesh's grid, and other nodes take its nearest point. It wraps around
beyond the extension. Waves shorter than two spacings are left out, so a rough field loses a
little variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from cofield.arrays import Complexes, Floats, Indices, read_only
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.draws import draw_noise
from cofield.lazy import cached_property
from cofield.linalg import cache
from cofield.models import Model

_MOST_POINTS = 10_000_000


@dataclass(frozen=True, eq=False)
class _Lattice:
    key: tuple[str, bytes]
    shape: tuple[int, ...]
    mass: Floats
    omega: Floats
    """The frequencies of a real FFT, of shape (…, d)."""
    unaliased: Floats
    """0 at the Nyquist frequencies, where a shift has no real meaning, and 1 elsewhere."""
    places: Indices
    """The lattice point nearest to each of the mesh's nodes, of shape (d, n)."""

    @classmethod
    def around(cls, mesh: Mesh) -> "_Lattice":
        if mesh.grid is None:
            raise CofieldError("Only the SPDE families work on the sphere.")
        if mesh.outline is not None and mesh.extension == 0:
            raise CofieldError(
                "Only the SPDE families can go around a hard edge: use an extension."
            )
        origin, steps = mesh.grid
        sides = np.ptp(mesh.nodes[mesh.inside], axis=0)
        counts = [math.ceil(count - 1e-6) + 1 for count in (sides + 2 * mesh.extension) / steps]
        if math.prod(counts) > _MOST_POINTS:
            raise CofieldError(
                f"This model needs a lattice of {math.prod(counts):,} points here, and the limit "
                f"is {_MOST_POINTS:,}. Use fewer nodes or a shorter extension."
            )
        shape = tuple(int(fft.next_fast_len(count, real=True)) for count in counts)
        cycles = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
        per_step = np.stack(np.meshgrid(*cycles, indexing="ij"), axis=-1)
        places = np.rint((mesh.nodes - origin) / steps).astype(np.intp) % shape
        return cls(
            key=("lattice", mesh.key),
            shape=shape,
            mass=read_only(np.full(math.prod(shape), steps.prod())),
            omega=read_only(2 * math.pi * per_step / steps),
            unaliased=read_only((np.abs(per_step) < 0.5 - 1e-9).all(axis=-1).astype(np.float64)),
            places=read_only(places.T.copy()),
        )

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.mass, self.omega, self.unaliased, self.places))

    def to_space(self, waves: Complexes) -> Floats:
        """The inverse transform of the last d axes, as a density per unit volume."""
        return np.asarray(fft.irfftn(waves, self.shape) / self.mass[0])


class LatticeRoute:
    name = "lattice"

    def __init__(self, model: Model, mesh: Mesh) -> None:
        self._model = model
        self._lattice = lattice = cache.get(("lattice", mesh.key), lambda: _Lattice.around(mesh))
        root = model.root(lattice.omega.reshape(-1, mesh.d)).transpose(1, 2, 0)
        self._root = root.reshape(model.p, model.p, *lattice.unaliased.shape) * lattice.unaliased

    def sample(self, seed: int) -> Floats:
        lattice, noise = self._lattice, self._model.driving_noise

        def transformed_noise() -> Complexes:
            e = draw_noise(noise, lattice, seed).T.reshape(-1, *lattice.shape)
            return read_only(np.asarray(fft.rfftn(e, lattice.shape)))

        waves = cache.get((lattice.key, noise, seed), transformed_noise, fleeting=True)
        return lattice.to_space((self._root * waves).sum(axis=1))[:, *lattice.places]

    def covariance(self, node: int) -> Floats:
        places = self._lattice.places
        lags = places - places[:, node, None]  # negative ones wrap around
        return np.asarray(self._by_lag[:, :, *lags] + self._model.constant_covariance[:, :, None])

    def variance(self) -> Floats:
        at_zero = (
            self._by_lag.reshape(self._model.p, self._model.p, -1)[:, :, 0]
            + self._model.constant_covariance
        )
        return np.repeat(np.diag(at_zero)[:, None], self._lattice.places.shape[1], axis=1)

    @cached_property
    def _by_lag(self) -> Floats:
        coloured = np.einsum(
            "kl,jl...->jk...", self._model.driving_noise.white_covariance, self._root
        )
        return self._lattice.to_space(np.einsum("ik...,jk...->ij...", self._root.conj(), coloured))
