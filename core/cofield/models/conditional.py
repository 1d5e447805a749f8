"""Conditional models (Cressie and Zammit-Mangion 2016)."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from cofield.arrays import Complexes, Floats
from cofield.errors import CofieldError
from cofield.globe import KM_PER_DEGREE
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.links import (
    RADIUS,
    SHIFT,
    WEIGHT,
    Link,
    bisquare_mass,
    bisquare_transform,
    parents_first,
    validated_links,
)
from cofield.models.matern import KAPPA, NU, matern_log_power, nu_knobs, sigma_knobs
from cofield.models.parameters import Parameter, Vector, resized, scaled
from cofield.models.paths import Path, find_paths, link_shift
from cofield.models.root_model import RootModel, longest, phases
from cofield.models.site_pairs import SitePairs
from cofield.models.smoothing import SmoothedMatern, smoothed_matern
from cofield.models.tuning import Knob, Span, Switch, kappa_span
from cofield.notation import aligned, rounded, subscript, symbol

SIGMA = Parameter("sigma", "σ", "field", "Standard deviation, given the parents", 1e-12, 1e12)

_LATITUDE = Parameter("latitude", "φ", "number", "Where degrees are laid on the plane", -85, 85)
_LINK_CHOICES = "none", "pointwise", "bisquare", "shifted bisquare"


@dataclass(frozen=True, kw_only=True)
class Conditional(RootModel):
    """x_i(s) = Σ_j ∫ b_ij(v − s) x_j(v) dv + ξ_i(s), over the parents j of field i.

    The ξ_i are independent Gaussian Matérn fields. `latitude` is where links in degrees are
    laid on the plane.
    """

    family = "conditional"
    title = "Conditional"
    parameters = (SIGMA, KAPPA, NU)

    sigma: Vector
    kappa: Vector
    nu: Vector
    links: Sequence[Link | Mapping[str, Any]] = ()
    latitude: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("links", validated_links(self.links, self.p, self.d))
        self._set("latitude", _LATITUDE.validated(self.latitude, self.p, self.d))
        gains = [
            abs(g) * self.sigma[path.source] for paths in self._paths for path, g in paths.items()
        ]
        if not all(gain < 1e30 for gain in gains):
            raise CofieldError(
                "A field would be larger than 1e30: bring A and σ (sigma) nearer to 1."
            )

    def root(self, omega: Floats) -> Complexes:
        eigenvalues = np.einsum("nd,nd->n", omega, omega)
        root = np.zeros((self.p, self.p, len(omega)), np.complex128)
        for i in parents_first(self._links, self.p):
            log_power = matern_log_power(eigenvalues, self.kappa[i], self.nu[i], self.d)
            root[i, i] = self.sigma[i] * np.exp(log_power / 2)
            for link in (link for link in self._links if link.child - 1 == i):
                response: Any = link.gain(self.d) * phases(
                    omega, link_shift(link, self._km_per_degree)
                )
                if link.r:
                    k = omega * self._km_per_degree if link.units else omega
                    kr = link.r * np.sqrt(np.einsum("nd,nd->n", k, k))
                    response = response * bisquare_transform(kr, self.d)
                root[i] += response * root[link.parent - 1]
        return root.transpose(2, 0, 1)

    @cached_property
    def offset(self) -> Floats:
        return longest(np.array([np.subtract(a.shift, b.shift) for _, _, a, b, _ in self._terms]))

    def formulas(self) -> tuple[str, ...]:
        rows = []
        for i in range(1, self.p + 1):
            terms = [
                rf"\textstyle\int b_{{{i}{j}}}(v-s)\,x_{{{j}}}(v)\,dv"
                if link.r
                else rf"A_{{{i}{j}}}\,x_{{{j}}}(s)"
                for link in self._links
                if link.child == i and (j := link.parent)
            ]
            rows.append(rf"x_{{{i}}}(s) &= " + " + ".join([*terms, rf"\xi_{{{i}}}(s)"]))
        bisquare = [r"b(h) = A\,(1-|h-\Delta|^2/r^2)_+^2"]
        return (
            aligned(rows),
            *(bisquare if any(link.r for link in self._links) else []),
            r"\xi_i \;\sim\; \text{Matérn}(\sigma_i,\kappa_i,\nu_i)",
        )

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

        return self if d == self.d else self.replace(d=d, links=list(map(moved, self._links)))

    def with_fields(self, p: int) -> Self:
        own = {q.key: resized(v := getattr(self, q.key), p, v[-1]) for q in self.parameters}
        kept = [link for link in self._links if max(link.parent, link.child) <= p]
        added = [Link(parent=i, child=i + 1, kind="pointwise", A=0.5) for i in range(self.p, p)]
        return self.replace(**own, links=kept + added)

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
        )

    def switches(self) -> Iterator[Switch]:
        links = {link.index: link for link in self._links}
        for j, i in sorted(
            itertools.permutations(range(self.p), 2), key=lambda pair: pair[0] > pair[1]
        ):
            link = links.get((i, j))
            choice = "none" if link is None else "shifted bisquare" if link.shift else link.kind
            label = f"{symbol(j)} → {symbol(i)}"
            change = functools.partial(self._with_link, i, j)
            yield Switch(f"link.{j + 1}.{i + 1}", label, "Links", choice, _LINK_CHOICES, change)

    def knobs(self, size: float, form: str) -> Iterator[Knob]:
        for link in self._links:
            (i, j), unit = link.index, ", in degrees" if link.units else ""
            length = size / (KM_PER_DEGREE if link.units else 1)
            balanced = (
                self.sigma[i] / self.sigma[j] / (bisquare_mass(link.r, self.d) if link.r else 1)
            )
            text = f"How strongly field {j + 1} drives field {i + 1}"
            yield Knob(WEIGHT, (i, j), "Links", text, Span.signed(2 * max(abs(link.A), balanced)))
            if link.r:
                text = f"Averages field {j + 1} over this radius{unit}"
                yield Knob(RADIUS, (i, j), "Links", text, Span(length / 100, length / 3, log=True))
            for axis in range(len(link.shift or ())):
                text = f"Reads field {j + 1} this far along s{subscript(axis)}{unit}"
                yield Knob(SHIFT, (i, j, axis), "Links", text, Span.signed(length / 4))
        for i in range(self.p):
            text = f"Larger shortens the range of ξ{subscript(i)}"
            yield Knob(KAPPA, (i,), "Fields", text, kappa_span(size))
        yield from sigma_knobs(
            SIGMA, self.sigma, "Standard deviation of field {}, given its parents"
        )
        yield from nu_knobs(self.p)

    def knob_value(self, knob: Knob) -> float:
        if knob.parameter in self.parameters:
            return super().knob_value(knob)
        link = next(link for link in self._links if link.index == knob.index[:2])
        return float(np.array(getattr(link, knob.parameter.key))[knob.index[2:]])

    def amplified(self, factors: Floats) -> Self:
        links = [
            dataclasses.replace(link, A=link.A * factors[link.child - 1] / factors[link.parent - 1])
            for link in self._links
        ]
        return self.replace(sigma=self.sigma * factors, links=links)

    def between(self, i: int, j: int, pairs: SitePairs) -> Floats:
        total = np.zeros((len(pairs.first), len(pairs.second)))
        for _, _, a, b, variance in (term for term in self._terms if term[:2] == (i, j)):
            total += variance * self._curve(a, b).between(pairs, a, b)
        return total

    def _changes(self, values: Mapping[Knob, object]) -> dict[str, Any]:
        links = {link.index: link for link in self._links}
        for knob in (knob for knob in values if knob.parameter not in self.parameters):
            link = links[knob.index[0], knob.index[1]]
            entries = np.array(getattr(link, knob.parameter.key), dtype=object)
            entries[knob.index[2:]] = values[knob]
            links[link.index] = dataclasses.replace(link, **{knob.parameter.key: entries.tolist()})
        own = {knob: value for knob, value in values.items() if knob.parameter in self.parameters}
        return {**super()._changes(own), "links": list(links.values())}

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        def moved(link: Link) -> Link:
            if not link.r:
                return link
            r, shift = link.r * factor, scaled(link.shift, factor)
            return dataclasses.replace(link, A=link.A / factor**self.d, r=r, shift=shift)

        return {**super()._rescaled_parameters(factor), "links": list(map(moved, self._links))}

    def _with_link(self, i: int, j: int, choice: str) -> Self:
        """With the link from field j to field i made one of _LINK_CHOICES, at the same gain."""
        others = [link for link in self._links if link.index != (i, j)]
        if choice == "none":
            return self.replace(links=others)
        fresh = Link(parent=j + 1, child=i + 1, kind="pointwise", A=self.sigma[i] / self.sigma[j])
        old = next((link for link in self._links if link.index == (i, j)), fresh)
        new = dataclasses.replace(fresh, A=rounded(old.gain(self.d)))
        if choice != "pointwise":
            r = old.r or rounded(math.sqrt(2 * self.nu[j]) / self.kappa[j])
            shift = resized([r], self.d, 0.0) if choice == "shifted bisquare" else None
            height = rounded(old.gain(self.d) / bisquare_mass(r, self.d))
            new = dataclasses.replace(old, kind="bisquare", A=height, r=r, shift=shift)
        return self.replace(links=sorted([*others, new], key=lambda link: link.index))

    @property
    def _links(self) -> tuple[Link, ...]:
        return cast(tuple[Link, ...], self.links)

    @property
    def _km_per_degree(self) -> Floats:
        return KM_PER_DEGREE * np.array([math.cos(math.radians(self.latitude)), 1])[: self.d]

    @cached_property
    def _paths(self) -> list[dict[Path, float]]:
        return find_paths(self._links, self.p, self._km_per_degree)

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
            total[:, i, j] += variance * self._curve(a, b)(lags + b.shift - a.shift)
        return total

    @cached_property
    def _ranges(self) -> Floats:
        own = np.sqrt(8 * np.array(self.nu)) / self.kappa
        radii = sum((link.r or 0) * (KM_PER_DEGREE if link.units else 1) for link in self._links)
        reach = float(own.max() + 2 * radii + np.linalg.norm(self.offset))
        return self._numerical_ranges(own.min() / 8, 4 * reach)
