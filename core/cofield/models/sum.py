"""Nested scales: sums of independent models, such as the linear model of coregionalisation."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cofield.arrays import Array, Floats
from cofield.checks import is_list, show, whole_number
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.anisotropy import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    AnisotropicModel,
    anisotropy_arguments,
    anisotropy_of,
    with_anisotropy,
)
from cofield.models.base import Model
from cofield.models.noise.types import MixingName, NoiseName
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.ranges import ranges_from
from cofield.models.theory.shifts import longest
from cofield.models.theory.sites import SitePairs

MAX_SCALES = 3


@dataclass(frozen=True, kw_only=True)
class Sum(AnisotropicModel):
    """The sum of two or three independent models, each for one scale of variation.

        x = x⁽¹⁾ + x⁽²⁾,    C(h) = C⁽¹⁾(h) + C⁽²⁾(h)

    If each part is a `MultivariateMatern` with one κ and one ν, this is the linear model of
    coregionalisation (Goulard and Voltz 1992). A fit names the parts' parameters like
    "scale2.kappa.1". The sum's own anisotropy applies to all of its parts.

    Parameters
    ----------
    parts : sequence of Model
        Two or three stationary Gaussian models with equal p and d, of any families but this one.
        The sum takes its d from them. They may have anisotropies of their own if the sum has none.

    Examples
    --------
    >>> import cofield
    >>> short = cofield.MultivariateMatern(sigma=[3, 3], kappa=[2, 2], nu=[0.5, 0.5], rho=[-1])
    >>> long = cofield.MultivariateMatern(sigma=[4, 4], kappa=[0.1, 0.1], nu=[1, 1], rho=[1])
    >>> model = cofield.Sum(parts=[short, long])
    >>> model.sd()
    array([5., 5.])
    >>> model.correlation([0, 5])[:, 0, 1].round(2)
    array([0.28, 0.53])
    """

    family = "sum"
    title = "Sum of scales"
    parameters = (ANISOTROPY, ANISOTROPY_ANGLE)

    parts: Sequence[Model]
    d: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self._set("parts", _validated(self.parts))
        if self.d is None:
            self._set("d", self.parts[0].d)
        super().__post_init__()
        if self.d != self.parts[0].d:
            raise CofieldError(f"The sum has d = {self.d}, but its parts have {self.parts[0].d}.")
        if self.anisotropy is not None:
            if any(map(anisotropy_of, self.parts)):
                raise CofieldError("Give γ (anisotropy) to the sum or to its parts, not to both.")
            _ = self._terms  # not every part can be stretched

    @property
    def p(self) -> int:
        return self.parts[0].p

    @cached_property
    def offset(self) -> Floats:
        """The longest of the parts' offsets, as a vector of shape (d,)."""
        return longest(np.array([part.offset for part in self.parts]))

    @property
    def symmetric(self) -> bool:
        return all(part.symmetric for part in self.parts)

    @property
    def direction(self) -> float:
        return max(self._terms, key=lambda t: (np.linalg.norm(t.offset), t.elongation)).direction

    @property
    def elongation(self) -> float:
        return max(term.elongation for term in self._terms)

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        terms = self._components or self._terms
        return np.asarray(sum(term.covariance_at(i, j, pairs) for term in terms))

    def radial_components(self) -> list[RadialComponent] | None:
        return self._components and list(self._components)

    def rescaled(self, factor: float) -> Self:
        return self.replace(parts=[part.rescaled(factor) for part in self.parts])

    def scaled(self, factors: Floats) -> Self:
        return self.replace(parts=[part.scaled(factors) for part in self.parts])

    def with_fields(self, p: int) -> Self:
        return self.replace(parts=[part.with_fields(p) for part in self.parts])

    def with_dimension(self, d: int) -> Self:
        model = with_anisotropy(self, None) if d == 1 else self
        return model.replace(d=d, parts=[part.with_dimension(d) for part in self.parts])

    def with_noise(self, noise: NoiseName, mixing: MixingName | None = None) -> Self:
        if noise != "gaussian":
            raise CofieldError("A sum of scales is Gaussian: use one scale for other noise.")
        return self

    @classmethod
    def resembling(cls, other: Model) -> Self:
        parts = parts_of(other)
        if len(parts) == 1:
            parts = parts_of(with_scales(MultivariateMatern.resembling(other), 2))
        plain = [with_anisotropy(MultivariateMatern.resembling(part), None) for part in parts]
        return cls(parts=plain, **anisotropy_arguments(other))

    @cached_property
    def _terms(self) -> tuple[Model, ...]:
        """The parts, each with the sum's anisotropy."""
        if (shared := anisotropy_of(self)) is None:
            return tuple(self.parts)
        return tuple(_stretched(part, shared) for part in self.parts)

    @cached_property
    def _components(self) -> list[RadialComponent] | None:
        """The parts' components. Those with no shift or stretch of their own become one."""
        joined: list[RadialComponent] = []
        for part in self.parts:
            if (own := part.radial_components()) is None:
                return None
            joined += own
        plain = [c for c in joined if c.shifts is None and c.stretch is None]
        found = [c for c in joined if c not in plain]
        if plain:
            found.append(RadialComponent(functools.partial(_total, [c.curve for c in plain])))
        if self.anisotropy is None:
            return found
        return [dataclasses.replace(component, stretch=self.stretch) for component in found]

    def _count_fields(self) -> int:
        return self.p

    def _spectrum(self, omega: Floats) -> Array:
        return np.asarray(sum(term._spectrum(omega) for term in self._terms))

    def _covariance(self, lags: Floats) -> Floats:
        return np.asarray(sum(term._covariance(lags) for term in self._terms))

    @cached_property
    def _ranges(self) -> Floats:
        isotropic = [with_anisotropy(part, None) for part in self.parts]
        own = np.array([part.ranges() for part in isotropic])
        radii = np.exp(np.arange(math.log(own.min() / 100), math.log(8 * own.max()), 0.2))
        covariance = sum(part.covariance(radii, part.direction) for part in isotropic)
        return ranges_from(radii, np.einsum("nii->ni", covariance) / self.sd() ** 2)


_stretched = functools.lru_cache(maxsize=16)(with_anisotropy)


def _total(
    curves: Sequence[Callable[[int, int, Floats], Floats]], i: int, j: int, distances: Floats
) -> Floats:
    return np.asarray(sum(curve(i, j, distances) for curve in curves))


def _validated(parts: Sequence[Model]) -> tuple[Model, ...]:
    if not is_list(parts) or not 2 <= len(parts) <= MAX_SCALES:
        raise CofieldError(f"parts must list two or three models, not {show(parts)}.")
    for n, part in enumerate(parts, 1):
        if not isinstance(part, Model) or isinstance(part, Sum):
            raise CofieldError(f"Part {n} must be a model other than a sum, not {show(part)}.")
        if not part.stationary or part.driving_noise.groups:
            fault = "has type G noise" if part.stationary else "is non-stationary"
            raise CofieldError(
                f"A sum of scales takes stationary Gaussian models, and part {n} {fault}."
            )
        if (part.p, part.d) != (parts[0].p, parts[0].d):
            raise CofieldError(
                f"Part {n} has {part.p} field(s) in d = {part.d}, but part 1 has {parts[0].p} in "
                f"d = {parts[0].d}."
            )
    return tuple(parts)


def parts_of(model: Model) -> tuple[Model, ...]:
    """The independent models that add up to `model`: a sum's parts, or else the model itself."""
    return model._terms if isinstance(model, Sum) else (model,)


def with_parts(model: Model, parts: Sequence[Model]) -> Model:
    """The sum of `parts`, or the lone part, which share their anisotropy if those of `model` do."""
    if len(parts) == 1:
        return parts[0]
    if anisotropy_of(model) is None:
        return Sum(parts=parts)
    return Sum(parts=[with_anisotropy(part, None) for part in parts], **anisotropy_arguments(model))


def typical_range(model: Model) -> float:
    """The geometric mean of the fields' ranges, by which scales are ordered."""
    return float(np.exp(np.log(model.ranges()).mean()))


def with_added_scale(model: Model, factor: float, share: float = 0.5) -> Model:
    """`model` with one more part, and the same covariance at lag 0.

    The new part is the shortest one (or the longest, if `factor` > 1) with its ranges multiplied by
    `factor`. It takes `share` of that part's variance, and comes last, so that no name changes.
    """
    parts = list(parts_of(model))
    n = parts.index((max if factor > 1 else min)(parts, key=typical_range))
    new = parts[n].rescaled(factor).scaled(np.full(model.p, share**0.5))
    parts[n] = parts[n].scaled(np.full(model.p, (1 - share) ** 0.5))
    return with_parts(model, [*parts, new])


def with_scales(model: Model, count: int) -> Model:
    """A model of `count` scales, from short to long, with the standard deviations of `model`.

    New scales are shorter than the others. The scales that go are those with the least variance.
    """
    if whole_number("scales", count, 1, MAX_SCALES) == len(parts_of(model)):
        return model
    if not model.stationary or model.driving_noise.groups:
        remedy = "choose Gaussian noise" if model.stationary else "make it stationary"
        raise CofieldError(
            f"Only a stationary Gaussian model can have several scales: {remedy} first."
        )
    changed = model
    while len(parts_of(changed)) < count:
        changed = with_added_scale(changed, 1 / 4, 0.36)
    strongest = sorted(parts_of(changed), key=lambda part: -np.sum((part.sd() / model.sd()) ** 2))
    changed = with_parts(model, sorted(strongest[:count], key=typical_range))
    return changed.scaled(model.sd() / changed.sd())
