"""Which points each sample, or each site to predict at, is conditioned on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from cofield.arrays import Array, Flags, Floats, Indices
from cofield.inference.solvers.tables import Points
from cofield.interrupts import checkpoint
from cofield.linalg.solvers import thread_count

_GROWTH = 1.25
"""The search tree is rebuilt whenever the number of earlier points has grown by this factor."""
_QUERIES_AT_ONCE = 20_000
_THINNING = 8


@dataclass(frozen=True, eq=False)
class Blocks:
    """Small sets of points: some neighbours of each field, and then a slot for each field."""

    members: Array
    """The points, of shape (blocks, slots), with −1 in an empty slot."""
    fields: Indices
    """The field of each slot."""
    responses: int
    """How many slots at the end are conditioned on those before them."""

    @classmethod
    def joining(cls, neighbours: Sequence[Array], responses: Array) -> "Blocks":
        """From the neighbours of each field, and the responses, a row of each to a block."""
        fields = np.arange(len(neighbours))
        slots = np.r_[np.repeat(fields, [own.shape[1] for own in neighbours]), fields]
        return cls(np.hstack([*neighbours, responses], dtype=np.int32), slots, len(fields))

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, which: Indices | slice) -> "Blocks":
        return Blocks(self.members[which], self.fields, self.responses)


def sample_ranks(sample: Indices, replicate: Indices) -> Indices:
    """Each sample's place in a random order of its replicate, which is always the same.

    Early samples then have distant neighbours, and tell of long ranges (Guinness 2018).
    """
    rank, random = np.empty(sample.max() + 1, np.intp), np.random.default_rng(0)
    for own in _by_replicate(sample, replicate):
        rank[random.permutation(own)] = np.arange(len(own))
    return rank


def some_samples(rank: Indices, count: float) -> tuple[Indices, Floats]:
    """About `count` samples at random, and the chance that each had. The earliest are all kept,
    as the few that tell of long ranges are among them."""
    shares = (1.0 + rank) ** -0.6
    chances = np.minimum(count * shares / shares.sum(), 1)
    kept = np.flatnonzero(np.random.default_rng(0).random(len(shares)) < chances)
    return kept, chances[kept]


def conditioning_blocks(
    points: Points,
    p: int,
    sample: Indices,
    replicate: Indices,
    count: int,
    kept: Indices | slice = slice(None),
) -> tuple[Blocks, Indices]:
    """A block for each `kept` sample, with the `count` nearest points of each field in earlier
    samples. Also returns their `sample_ranks`, which say what is earlier."""
    responses = np.full((sample.max() + 1, p), -1, np.int32)
    responses[sample, points.field] = np.arange(len(points))
    anchor, positions = responses.max(axis=1), points.sites.positions
    most = np.bincount(replicate * p + points.field, minlength=p * (replicate.max() + 1))
    widths = most.reshape(-1, p).max(axis=0).clip(0, count)
    neighbours = [np.full((len(anchor), width), -1, np.int32) for width in widths]
    rank, wanted = sample_ranks(sample, replicate), np.zeros(len(anchor), bool)
    wanted[kept] = True
    for own in _by_replicate(sample, replicate):
        order = own[np.argsort(rank[own])]
        places, twin = positions[anchor[order]], None
        for found, candidates in zip(neighbours, responses[order].T, strict=True):
            # Fields that are seen in the same samples share one search.
            key = found.shape[1], (candidates >= 0).tobytes()
            if key != twin:
                rows = np.where(candidates >= 0, np.arange(len(order)), -1)
                twin, near = key, earlier_neighbours(places, rows, found.shape[1], wanted[order])
            found[order] = np.append(candidates, -1)[near]
    return Blocks.joining([own[kept] for own in neighbours], responses[kept]), rank[kept]


def _by_replicate(sample: Indices, replicate: Indices) -> list[Indices]:
    of_sample = np.empty(sample.max() + 1, np.intp)
    of_sample[sample] = replicate
    return np.split(np.argsort(of_sample, kind="stable"), np.cumsum(np.bincount(of_sample))[:-1])


def earlier_neighbours(
    positions: Floats, candidates: Array, count: int, wanted: Flags | None = None
) -> Array:
    """For each `wanted` row, the `candidates` of the `count` nearest earlier rows that have one."""
    found = np.full((len(positions), count), -1, np.int32)
    present, start = np.flatnonzero(candidates >= 0), 0
    while start < len(positions) and count:
        stop = min(len(positions), max(int(_GROWTH * start), start + 4 * count))
        known = present[: np.searchsorted(present, stop)]
        tree = KDTree(positions[known], balanced_tree=False)
        # Queries in the order of the data, which is spatial, find the tree's nodes in the cache.
        todo, k = start + np.argsort(positions[start:stop, 0]), int(1.3 * count) + 4
        todo = todo if wanted is None else todo[wanted[todo]]
        while len(todo) and len(known):
            k, short = min(k, len(known)), []
            for rows in np.array_split(todo, math.ceil(len(todo) / _QUERIES_AT_ONCE)):
                near = known[_query(tree, positions[rows], k)]
                earlier = near < rows[:, None]
                slot = np.cumsum(earlier, axis=1) - 1
                row, column = np.nonzero(earlier & (slot < count))
                found[rows[row], slot[row, column]] = candidates[near[row, column]]
                short.append(rows[(slot[:, -1] < count - 1) & (k < len(known))])
            todo, k = np.concatenate(short), 2 * k
        start = stop
    return found


class NeighbourSearch:
    """Finds the observations of one field from which to predict.

    Half are the nearest of all. The others are the nearest of ever thinner random subsets, so that
    a site in a gap, or among noisy data, also draws on what lies further out and on every side.
    """

    def __init__(self, positions: Floats, count: int) -> None:
        order = np.random.default_rng(0).permutation(len(positions))
        levels = min(3, int(math.log(max(len(order) / count, 1), _THINNING)))
        ends = [len(order) // _THINNING**level for level in range(levels + 1)]
        # The levels share no point, so none is chosen twice.
        self._parts = [order[a:b] for a, b in zip([*ends[1:], 0], ends, strict=True)]
        self._trees = [KDTree(positions[part], balanced_tree=False) for part in self._parts]
        coarse = count // (2 * levels) if levels else 0
        self._counts = [count - levels * coarse, *[coarse] * levels]

    def __call__(self, targets: Floats) -> Indices:
        """The neighbours of each row of `targets`."""
        levels = zip(self._parts, self._trees, self._counts, strict=True)
        found = [part[_query(tree, targets, min(k, len(part)))] for part, tree, k in levels]
        return np.hstack(found)


def _query(tree: KDTree, targets: Floats, k: int) -> Indices:
    checkpoint()
    if k == 0:
        return np.empty((len(targets), 0), np.intp)
    workers = thread_count() if len(targets) > 2000 else 1
    return np.asarray(tree.query(targets, k, workers=workers)[1]).reshape(len(targets), k)
