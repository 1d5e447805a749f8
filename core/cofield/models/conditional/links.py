"""The interaction functions of a conditional model (Cressie and Zammit-Mangion 2016)."""

from __future__ import annotations

import dataclasses
import graphlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import j0, j1

from cofield.arrays import Floats
from cofield.checks import check_keys, is_list, one_of, show, whole_number
from cofield.errors import CofieldError
from cofield.models.parameters import Parameter, Vector

WEIGHT = Parameter("A", "A", "matrix", "Height of the interaction function", -1e18, 1e18)
RADIUS = Parameter("r", "r", "matrix", "Radius of the bisquare", 1e-9, 1e9, log=True)
SHIFT = Parameter("shift", "Δ", "matrix point", "Centre of the bisquare", -1e9, 1e9)
_UNITS: tuple[Literal["degrees"]] = ("degrees",)


@dataclass(frozen=True, kw_only=True)
class Link:
    """An interaction function b of a `Conditional` model (Cressie and Zammit-Mangion 2016).

    The child's mean at s increases by ∫ b(v − s) x_parent(v) dv, where

        b(h) = A δ(h)                               for a pointwise link,
        b(h) = A (1 − ‖h − Δ‖²/r²)² within r of Δ   for a bisquare.

    A link is validated when a `Conditional` model is made from it.

    Parameters
    ----------
    parent, child : int
        The field that drives and the field that is driven, counted from 1.
    kind : {"pointwise", "bisquare"}
        The shape of b.
    A : float
        The height of b, in the child's unit divided by the parent's. For a bisquare it is also per
        unit length (d = 1) or area (d = 2).
    r : float, optional
        The radius, in units of length. A bisquare needs one, and a pointwise link takes none.
    shift : sequence of float, shape (d,), optional
        The centre Δ of a bisquare, in units of length. By default 0.
    units : {"degrees"}, optional
        If given, `r` and `shift` are in degrees of longitude and latitude, `A` is per square
        degree, and the model's other lengths are in kilometres.
    """

    parent: int
    child: int
    kind: Literal["pointwise", "bisquare"]
    A: float
    r: float | None = None
    shift: Vector | None = None
    units: Literal["degrees"] | None = None

    @property
    def index(self) -> tuple[int, int]:
        """Its row and column in the matrix of interactions."""
        return self.child - 1, self.parent - 1

    def gain(self, d: int) -> float:
        """Compute the integral of b, which is the child's response to a constant parent.

        Parameters
        ----------
        d : {1, 2}
            The dimension of space.

        Returns
        -------
        float
            A for a pointwise link. For a bisquare, 16Ar/15 on a line and πAr²/3 in the plane.
        """
        return self.A * bisquare_mass(self.r, d) if self.r else self.A


def bisquare_mass(r: float, d: int) -> float:
    """The integral of a bisquare of height 1."""
    return 16 * r / 15 if d == 1 else math.pi * r**2 / 3


def bisquare_transform(kr: Floats, d: int) -> Floats:
    """The Fourier transform of a bisquare of integral 1: 15 j₂(z)/z² or 48 J₃(z)/z³."""
    z = np.clip(kr, 0.2, 1e30)  # below this the closed forms cancel, and the series takes over
    if d == 1:
        closed = 15 * ((3 / z**2 - 1) * np.sin(z) / z - 3 * np.cos(z) / z**2) / z**2
    else:
        closed = 48 * ((8 / z**2 - 1) * j1(z) - 4 * j0(z) / z) / z**3
    small = np.minimum(kr, 0.2) ** 2
    series = 1 - small / (2 * d + 12) * (1 - small / (4 * d + 32) * (1 - small / (6 * d + 60)))
    return np.where(kr < 0.2, series, closed)


def validated_links(links: object, p: int, d: int) -> tuple[Link, ...]:
    """Links from `Link`s or mappings; they must form a directed acyclic graph."""
    if not is_list(links) or not isinstance(links, Sequence):
        raise CofieldError(f"links must be a list, not {show(links)}.")
    checked: dict[tuple[int, int], Link] = {}
    for n, given in enumerate(links, 1):
        if isinstance(given, Mapping):
            check_keys(given, Link, f"link {n}")
            given = Link(**given)
        if not isinstance(given, Link):
            raise CofieldError(f"Link {n} must be an object, not {show(given)}.")
        link = _validated(given, n, p, d)
        if checked.setdefault(link.index, link) is not link:
            raise CofieldError(f"Two links lead from field {link.parent} to field {link.child}.")
    parents_first(tuple(checked.values()), p)
    return tuple(checked.values())


def parents_first(links: Sequence[Link], p: int) -> list[int]:
    """The fields, counted from 0, each after all of its parents."""
    parents = {i: [link.parent - 1 for link in links if link.child - 1 == i] for i in range(p)}
    try:
        return list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        cycle = " → ".join(str(field + 1) for field in error.args[1])
        raise CofieldError(f"The links form a cycle, {cycle}. Remove one of them.") from None


def _validated(link: Link, n: int, p: int, d: int) -> Link:
    link = dataclasses.replace(
        link,
        parent=whole_number(f"parent of link {n}", link.parent, 1, p),
        child=whole_number(f"child of link {n}", link.child, 1, p),
        kind=one_of(f"kind of link {n}", link.kind, ("pointwise", "bisquare")),
    )
    link = dataclasses.replace(link, A=WEIGHT.validated(link.A, p, d, link.index))
    units = None if link.units is None else one_of(f"units of link {n}", link.units, _UNITS)
    if link.kind == "pointwise":
        if link.r is not None or link.shift is not None:
            raise CofieldError(f"Link {n} is pointwise, so it takes no r and no shift.")
        return dataclasses.replace(link, units=None)
    if units and d != 2:
        raise CofieldError(f"The units of link {n} are degrees, which need d = 2.")
    shift = None if link.shift is None else SHIFT.validated(link.shift, p, d, link.index)
    radius = RADIUS.validated(link.r, p, d, link.index)
    return dataclasses.replace(link, r=radius, shift=shift, units=units)
