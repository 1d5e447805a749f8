"""Ranges, standard deviations and co-located correlations, and the parameters that set them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.parameters import pairs
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.sphere import sphere_covariance
from cofield.models.spde.system import System
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum, parts_of
from cofield.models.tuning.scalar import ScalarParameter
from cofield.notation import scale_mark, subscript

_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Quantity:
    """The range or the sd of one field, or the co-located correlation of two."""

    kind: Literal["range", "sd", "correlation"]
    fields: tuple[int, ...]
    """Counted from 0. Of two, the later comes first, as in `pairs`."""
    part: int | None = None
    """The part of a sum that it describes, or None for the whole model."""

    @property
    def name(self) -> str:
        """An identifier such as range.1 or scale2.correlation.1. Pairs are numbered as for ρ."""
        i, *other = self.fields
        own = f"{self.kind}.{(len(pairs(i)) + other[0] if other else i) + 1}"
        return own if self.part is None else f"scale{self.part + 1}.{own}"

    @property
    def label(self) -> str:
        """Its name for display, such as range₁."""
        own = self.kind + subscript(*self.fields)
        return own if self.part is None else own + scale_mark(self.part)

    def warped(self, value: float) -> float:
        """`value` on a scale without ends: its logarithm, or the atanh of a correlation."""
        if self.kind == "correlation":
            return math.atanh(min(max(value, -_NEARLY_ONE), _NEARLY_ONE))
        return math.log(value)


def quantities(model: Model, radius: float | None = None) -> dict[Quantity, float]:
    """All those of `model`, and of each of its parts if it is a sum.

    On a sphere of `radius`, the sds and correlations are the sphere's own. The ranges are always
    those of `Model.ranges`.
    """
    found = own_quantities(model, None, radius)
    for n, part in enumerate(parts_of(model) if isinstance(model, Sum) else ()):
        found |= own_quantities(part, n, radius)
    return found


def own_quantities(model: Model, part: int | None, radius: float | None) -> dict[Quantity, float]:
    """Those of `model` as a whole, under the number `part`."""
    covariance = sum(
        sphere_covariance(each.spde, radius, np.zeros(1))[0]
        if radius and each.spde
        else each._colocated_covariance
        for each in parts_of(model)
    )
    sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sd, sd)
    return {
        **{Quantity("range", (i,), part): float(r) for i, r in enumerate(model.ranges())},
        **{Quantity("sd", (i,), part): float(s) for i, s in enumerate(sd)},
        **{Quantity("correlation", at, part): float(correlation[at]) for at in pairs(model.p)},
    }


class _Roles(NamedTuple):
    """The keys of the parameters that set each kind of quantity in a family."""

    range: tuple[str, ...]
    sd: str
    correlation: str
    limit: str
    """Why a correlation, or a range beside it, may be out of reach."""


_ROLES: dict[type, _Roles] = {
    MaternSPDE: _Roles(
        ("kappa",), "sigma", "rho", "fields that differ in range or smoothness correlate less"
    ),
    MultivariateMatern: _Roles(
        ("kappa",), "sigma", "rho", "fields that differ in range or smoothness correlate less"
    ),
    System: _Roles(
        ("kappa", "noise_kappa"), "b", "b", "the field that feeds another passes on its range too"
    ),
    Conditional: _Roles(("kappa",), "sigma", "A", "a parent passes on its range to its child"),
    KernelConvolution: _Roles(
        ("width",), "weight", "weight", "kernels of unequal width overlap only in part"
    ),
}


def setters(
    model: Model, scalars: Sequence[ScalarParameter]
) -> dict[Quantity, list[ScalarParameter]]:
    """The quantities that can take the place of some of `scalars`, each with those that set it.

    A quantity replaces the first of its list. Any others are lengths of the same field, which
    keep their ratio to the first. A family that is not known here has no such quantities.
    """
    found: dict[Quantity, list[ScalarParameter]] = {}
    for n, part in enumerate(parts_of(model)):
        own = [scalar for scalar in scalars if scalar.part == (n if part is not model else None)]
        if (roles := _ROLES.get(type(part))) is None or _has_feedback(part, own):
            continue
        for scalar in sorted(own, key=lambda scalar: scalar.couples_fields):
            if quantity := _quantity_of(part, scalar, roles):
                found.setdefault(quantity, []).append(scalar)
    return found


def _has_feedback(model: Model, scalars: Sequence[ScalarParameter]) -> bool:
    """Whether it is tuned as a full system, in which every parameter acts on every field."""
    return isinstance(model, System) and any(k.within_part.name == "b.1.2" for k in scalars)


def _quantity_of(model: Model, scalar: ScalarParameter, roles: _Roles) -> Quantity | None:
    key, index, across = scalar.parameter.key, scalar.index, scalar.couples_fields
    if key in roles.range and (not across or isinstance(model, KernelConvolution)):
        return Quantity("range", index[:1], scalar.part)
    if key == roles.sd and not across:
        return Quantity("sd", index[:1], scalar.part)
    if key == roles.correlation and across:
        if scalar.parameter.shape == "pair":
            index = pairs(model.p)[index[0]]
        elif index[0] < index[1] and not isinstance(model, Conditional):
            return None
        return Quantity("correlation", (max(index), min(index)), scalar.part)
    return None


def moves_freely(scalar: ScalarParameter, others: Iterable[ScalarParameter]) -> bool:
    """Whether the quantities should follow `scalar`, where they would otherwise be held.

    Holding them would undo a move of an amplitude, or of one of the `others` that set them. And a
    shift is meant to take the correlation away from lag 0.
    """
    return scalar.parameter.amplitude or scalar.parameter.key == "shift" or scalar in others


def why_limited(model: Model, quantity: Quantity, value: float) -> str:
    """Why `quantity` can go no further than `value`, as a clause."""
    part = parts_of(model)[quantity.part or 0]
    causes = [_ROLES[type(part)].limit]
    if quantity.kind == "correlation":
        if abs(value) > 0.995:
            return "at ±1 one field would be a multiple of the other"
        if isinstance(part, MultivariateMatern) and part.proportional:
            causes = []
        causes += ["a shift moves the peak away"] * (not part.symmetric)
        causes += ["the correlations must be valid together"] * (part.p > 2)
    return ", and ".join(causes)
