"""Covariances of a conditional model, as sums over pairs of paths through its graph.

A path smooths its source by each bisquare on the way and displaces it by their shifts, so a
pair of paths from one source adds an isotropic covariance about a displaced centre.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.models.conditional.links import Link, parents_first

_MOST_PAIRS = 5000


@dataclass(frozen=True)
class Path:
    source: int
    shift: tuple[float, ...]
    degree_shift: tuple[float, ...]
    """The part of `shift` that was given in degrees, in degrees."""
    radii: tuple[float, ...] = ()
    degree_radii: tuple[float, ...] = ()


def find_paths(links: Sequence[Link], p: int, km_per_degree: Floats) -> list[dict[Path, float]]:
    """For each field, the gain of each distinct path that reaches it."""
    d = len(km_per_degree)
    gains = [defaultdict(float, {Path(i, (0.0,) * d, (0.0,) * d): 1.0}) for i in range(p)]
    for child in parents_first(links, p):
        for link in (link for link in links if link.child - 1 == child):
            shift = link_shift(link, km_per_degree)
            radius = (link.r,) if link.r else ()
            for path, gain in gains[link.parent - 1].items():
                longer = Path(
                    path.source,
                    tuple(map(float, path.shift + shift)),
                    tuple(map(float, path.degree_shift + bool(link.units) * shift / km_per_degree)),
                    path.radii + (() if link.units else radius),
                    path.degree_radii + (radius if link.units else ()),
                )
                gains[child][longer] += gain * link.gain(d)
        counts = np.bincount([path.source for paths in gains for path in paths])
        if counts @ counts > _MOST_PAIRS:
            raise CofieldError(
                f"The links make more than {_MOST_PAIRS:,} pairs of distinct paths. "
                "Use fewer links, or make more of them pointwise."
            )
    return [dict(paths) for paths in gains]


def link_shift(link: Link, km_per_degree: Floats) -> Floats:
    """The link's shift in the model's own lengths."""
    shift = np.zeros(len(km_per_degree)) if link.shift is None else np.array(link.shift)
    return shift * km_per_degree if link.units else shift
