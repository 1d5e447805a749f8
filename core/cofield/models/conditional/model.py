"""Conditional models (Cressie and Zammit-Mangion 2016)."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from cofield.arrays import Complexes, Floats
from cofield.errors import CofieldError
from cofield.globe import KM_PER_DEGREE
from cofield.lazy import cached_property
from cofield.models.anisotropy import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    AnisotropicModel,
    anisotropy_arguments,
    with_anisotropy,
)
from cofield.models.base import Model
from cofield.models.conditional.links import (
    Link,
    bisquare_mass,
    bisquare_transform,
    parents_first,
    validated_links,
)
from cofield.models.conditional.paths import Path, find_paths, link_shift
from cofield.models.conditional.smoothing import SmoothedMatern, smoothed_matern
from cofield.models.parameters import Parameter, Vector, multiplied, resized
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.matern import KAPPA, NU, SIGMA, matern_log_power
from cofield.models.theory.shifts import longest, phases
from cofield.models.theory.sites import SitePairs
from cofield.notation import rounded

_SIGMA = dataclasses.replace(SIGMA, help="Standard deviation, given the parents")

_LATITUDE = Parameter(
    "latitude", "φ", "number", "Latitude at which degrees are converted to km", -85, 85
)


@dataclass(frozen=True, kw_only=True)
class Conditional(AnisotropicModel):
    """A conditional model (Cressie and Zammit-Mangion 2016).

        x_i(s) = Σ_j ∫ b_ij(v − s) x_j(v) dv + ξ_i(s)

    The sum is over the parents j of field i, and the ξ_i are independent Gaussian Matérn fields.
    Any interaction functions b_ij give a valid model.

    Parameters
    ----------
    sigma : sequence of float, shape (p,)
        The standard deviation of ξ_i, which is that of field i given its parents.
    kappa : sequence of float, shape (p,)
        κ of ξ_i, in inverse units of length. Its range is √(8ν)/κ.
    nu : sequence of float, shape (p,)
        The smoothness ν of ξ_i.
    links : sequence of Link or of dict, optional
        The interaction functions, which must form no cycle. A dict holds the arguments of a `Link`.
        By default there are none, and the fields are independent.
    latitude : float, default 0.0
        The latitude, from −85 to 85 degrees, at which links in degrees are converted to kilometres
        in the plane.

    Examples
    --------
    >>> import cofield
    >>> link = cofield.Link(parent=1, child=2, kind="pointwise", A=3)
    >>> model = cofield.Conditional(sigma=[1, 4], kappa=[1, 1], nu=[1, 1], links=[link])
    >>> model.sd().round(3)
    array([1., 5.])
    """

    family = "conditional"
    title = "Conditional"
    parameters = (_SIGMA, KAPPA, NU, ANISOTROPY, ANISOTROPY_ANGLE)

    sigma: Vector
    kappa: Vector
    nu: Vector
    links: Sequence[Link | Mapping[str, Any]] = ()
    latitude: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("links", validated_links(self.links, self.p, self.d))
        self._set("latitude", _LATITUDE.validated(self.latitude, self.p, self.d))
        if self.anisotropy and any(link.units for link in self.edges):
            raise CofieldError(
                "γ (anisotropy) cannot stretch a link in degrees: give its r and shift in km."
            )
        gains = [
            abs(g) * self.sigma[path.source] for paths in self._paths for path, g in paths.items()
        ]
        if not all(gain < 1e30 for gain in gains):
            raise CofieldError(
                "A field would be larger than 1e30: bring A and σ (sigma) nearer to 1."
            )

    def root(self, omega: Floats) -> Complexes:
        eigenvalues = self._eigenvalues(omega)
        root = np.zeros((self.p, self.p, len(omega)), np.complex128)
        for i in parents_first(self.edges, self.p):
            log_power = matern_log_power(eigenvalues, self.kappa[i], self.nu[i], self.d)
            root[i, i] = self.sigma[i] * np.exp(log_power / 2)
            for link in (link for link in self.edges if link.child - 1 == i):
                response: Any = link.gain(self.d) * phases(
                    omega, link_shift(link, self._km_per_degree)
                )
                if link.r:
                    k = omega * self._km_per_degree if link.units else omega
                    kr = link.r * np.sqrt(self._eigenvalues(k))
                    response = response * bisquare_transform(kr, self.d)
                root[i] += response * root[link.parent - 1]
        return root.transpose(2, 0, 1)

    @cached_property
    def offset(self) -> Floats:
        """The largest difference in shift between two paths of links, a vector of shape (d,)."""
        return longest(np.array([np.subtract(a.shift, b.shift) for _, _, a, b, _ in self._terms]))

    def with_dimension(self, d: int) -> Self:
        def moved(link: Link) -> Link:
            if not link.r:
                return link
            r = rounded(link.r * (KM_PER_DEGREE if link.units else 1))
            shift = link.shift and resized(
                list(map(rounded, link_shift(link, self._km_per_degree))), d, 0.0
            )
            height = rounded(link.gain(self.d) / bisquare_mass(r, d))
            return dataclasses.replace(link, A=height, r=r, shift=shift, units=None)

        if d == self.d:
            return self
        return with_anisotropy(self, None).replace(d=d, links=list(map(moved, self.edges)))

    def with_fields(self, p: int) -> Self:
        kept = [link for link in self.edges if max(link.parent, link.child) <= p]
        added = [Link(parent=i, child=i + 1, kind="pointwise", A=0.5) for i in range(self.p, p)]
        return self.replace(**self._resized_parameters(p), links=kept + added)

    @classmethod
    def resembling(cls, other: Model) -> Self:
        # Each field is regressed on the one before it.
        sd, chain = other.sd(), np.diag(other.correlation(), -1).clip(-0.99, 0.99)
        slopes = enumerate(chain * sd[1:] / sd[:-1], 1)
        return cls(
            d=other.d,
            sigma=[rounded(value) for value in sd * np.sqrt(1 - np.r_[0, chain] ** 2)],
            kappa=[rounded(math.sqrt(8) / r) for r in other.ranges()],
            nu=[1.0] * other.p,
            links=[Link(parent=i, child=i + 1, kind="pointwise", A=rounded(a)) for i, a in slopes],
            **anisotropy_arguments(other),
        )

    def scaled(self, factors: Floats) -> Self:
        links = [
            dataclasses.replace(link, A=link.A * factors[link.child - 1] / factors[link.parent - 1])
            for link in self.edges
        ]
        return self.replace(sigma=self.sigma * factors, links=links)

    def radial_components(self) -> list[RadialComponent] | None:
        def curve(sources: Sequence[int], i: int, j: int, distances: Floats) -> Floats:
            total = np.zeros(distances.shape)
            for *fields, a, b, variance in self._terms:
                if fields == [i, j] and a.source in sources:
                    total += variance * self._curve(a, b).curve(distances)
            return total

        if any(link.units for link in self.edges):  # a circle in degrees is an ellipse
            return None
        if all(link.shift is None for link in self.edges):
            return [
                RadialComponent(functools.partial(curve, range(self.p)), None, self._any_stretch)
            ]
        linked = np.zeros((self.p, self.p))
        linked[*np.transpose([link.index for link in self.edges])] = 1
        if np.linalg.inv(np.eye(self.p) - linked).max() > 1.5:  # two paths, with two shifts
            return None
        shifts = np.zeros((self.p, self.p, self.d))
        for i, paths in enumerate(self._paths):
            for path in paths:
                shifts[path.source, i] = path.shift
        return [
            RadialComponent(functools.partial(curve, [k]), shifts[k], self._any_stretch)
            for k in range(self.p)
        ]

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        total = np.zeros(pairs.shape)
        for _, _, a, b, variance in (term for term in self._terms if term[:2] == (i, j)):
            curve = self._curve(a, b)
            if self.anisotropy:
                moved = self._moved(pairs, np.array(a.shift), np.array(b.shift))
                total += variance * curve.curve(moved.distances)
            else:
                total += variance * curve.between(pairs, a, b)
        return total

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        def moved(link: Link) -> Link:
            if not link.r:
                return link
            r, shift = link.r * factor, multiplied(link.shift, factor)
            return dataclasses.replace(link, A=link.A / factor**self.d, r=r, shift=shift)

        return {**super()._rescaled_parameters(factor), "links": list(map(moved, self.edges))}

    @property
    def edges(self) -> tuple[Link, ...]:
        """The entries of `links`, as validated `Link` objects."""
        return cast(tuple[Link, ...], self.links)

    @property
    def _km_per_degree(self) -> Floats:
        return KM_PER_DEGREE * np.array([math.cos(math.radians(self.latitude)), 1])[: self.d]

    @cached_property
    def _paths(self) -> list[dict[Path, float]]:
        return find_paths(self.edges, self.p, self._km_per_degree)

    @cached_property
    def _terms(self) -> list[tuple[int, int, Path, Path, float]]:
        """Pairs of paths from one source to fields i and j, with the variance that they carry."""
        arrivals = [
            (i, path, gain) for i, paths in enumerate(self._paths) for path, gain in paths.items()
        ]
        return [
            (i, j, a, b, gain_a * gain_b * self.sigma[a.source] ** 2)
            for (i, a, gain_a), (j, b, gain_b) in itertools.product(arrivals, repeat=2)
            if a.source == b.source
        ]

    def _curve(self, a: Path, b: Path) -> SmoothedMatern:
        radii, degrees = sorted(a.radii + b.radii), sorted(a.degree_radii + b.degree_radii)
        kappa, nu = self.kappa[a.source], self.nu[a.source]
        return smoothed_matern(kappa, nu, tuple(radii), tuple(degrees), tuple(self._km_per_degree))

    def _covariance(self, lags: Floats) -> Floats:
        total = np.zeros((len(lags), self.p, self.p))
        for i, j, a, b, variance in self._terms:
            total[:, i, j] += variance * self._curve(a, b)(
                (lags + b.shift - a.shift) @ self.stretch
            )
        return total

    @cached_property
    def _ranges(self) -> Floats:
        own = np.sqrt(8 * np.array(self.nu)) / self.kappa
        radii = sum((link.r or 0) * (KM_PER_DEGREE if link.units else 1) for link in self.edges)
        reach = float(own.max() + 2 * radii + np.linalg.norm(self.offset))
        return self._numerical_ranges(own.min() / 8, 4 * reach)
