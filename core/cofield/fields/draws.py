"""Noise on a mesh, made from standard normal draws that depend on the seed alone."""

from collections.abc import Hashable
from typing import Protocol

import numpy as np

from cofield.arrays import Floats, read_only
from cofield.linalg import cache
from cofield.models import Noise, VarianceGroup


class Cells(Protocol):
    """A mesh or a lattice."""

    @property
    def key(self) -> Hashable: ...

    @property
    def mass(self) -> Floats: ...


def draw_noise(noise: Noise, mesh: Cells, seed: int) -> Floats:
    """e = μ(v − h) + √v z at each node, of shape (n, p).

    v is a quantile of its own normal draw, so e is continuous in η and in μ.
    """
    h = mesh.mass
    e = np.column_stack(
        [np.sqrt(h) * _normals(seed, k, len(h))[1:, 0] for k in range(len(noise.mu))]
    )
    for group in noise.groups:
        ratio = _variance_ratios(noise, group, mesh, seed)
        for k in group.members:
            e[:, k] = noise.mu[k] * h * (ratio - 1) + np.sqrt(ratio) * e[:, k]
    return e


def _variance_ratios(noise: Noise, group: VarianceGroup, mesh: Cells, seed: int) -> Floats:
    """v / h for one group of noises."""
    scores = _normals(seed, group.members[0], len(mesh.mass))[:, 1]
    if not noise.local:
        return noise.law.from_normal(scores[:1], np.array([group.eta]))
    return cache.get(
        ("variance ratios", mesh.key, noise.mixing, group, seed),
        lambda: read_only(noise.law.from_normal(scores[1:], group.eta * mesh.mass)),
        fleeting=True,
    )


def _normals(seed: int, field: int, nodes: int) -> Floats:
    """Row 0 is for a variance that all of space shares, and each other row is for one node.

    Each field has its own random stream, so that adding a field leaves the others alone.
    """
    return cache.get(
        ("normals", seed, field, nodes),
        lambda: read_only(np.random.default_rng([seed, field]).standard_normal((nodes + 1, 2))),
        fleeting=True,
    )
