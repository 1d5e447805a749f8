"""Cokriging from a moving neighbourhood."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.inference.solvers.tables import Points
from cofield.inference.solvers.vecchia.blocks import BlockCovariance, Errors
from cofield.inference.solvers.vecchia.neighbours import (
    Blocks,
    NeighbourSearch,
    conditioning_blocks,
)
from cofield.models import Model

_MORE_NEIGHBOURS = 3
"""A prediction is made only once, so it can afford more neighbours than the likelihood."""
_ENTRIES_AT_ONCE = 4_000_000
_REDUNDANT, _JITTER = 1e-11, 1e-9
_EARLIER_TARGETS = 30


def local_cokriging(
    study: Study,
    model: Model,
    errors: Errors,
    replicate: int,
    targets: Floats,
    columns: Floats,
    count: int,
) -> tuple[Floats, Floats]:
    """`Solver.krige`, from a few times `count` neighbours of each variable."""
    data, span, p = study.data, study.data.spans[replicate], model.p
    values = np.empty((p, len(targets), columns.shape[1]))
    covariances = np.empty((len(targets), p, p))
    find = _neighbour_finder(study, model, replicate, _MORE_NEIGHBOURS * count)
    step = _ENTRIES_AT_ONCE // (
        _MORE_NEIGHBOURS * min(count, 100) * p * p * (1 if model.symmetric else 3)
    )
    step = max(
        1, step if model.radial_components() else step // 50
    )  # a list of pairs is far longer
    for at in (slice(start, start + step) for start in range(0, len(targets), step)):
        neighbours, m = find(targets[at]), len(targets[at])
        used = np.unique(np.concatenate([own[own >= 0] for own in neighbours]))
        field = np.r_[data.field[span][used], np.tile(np.arange(p), m)]
        sites = np.vstack([data.sites[span][used], np.repeat(targets[at], p, axis=0)])
        blocks = Blocks.joining(
            [np.where(own >= 0, np.searchsorted(used, own), -1) for own in neighbours],
            len(used) + np.arange(m * p).reshape(m, p),
        )
        # A target has no error: a sample of its own, less the variance that a sample brings.
        sample = np.r_[errors.sample[span][used], -1 - np.arange(m * p)]
        own = np.r_[errors.variances[span][used], -np.diag(errors.covariance)[field[len(used) :]]]
        points = Points(study.coordinates.sites(sites), field)
        covariance = BlockCovariance(
            blocks, points, model, Errors(sample, errors.covariance, own), _REDUNDANT
        )
        rows, _ = covariance.whitening_rows()
        root = np.linalg.inv(rows[:, :, -p:])
        known = np.vstack([columns[used], np.zeros(columns.shape[1])])[blocks.members[:, :-p]]
        values[:, at] = -(root @ rows[:, :, :-p] @ known).swapaxes(0, 1)
        covariances[at] = root @ root.swapaxes(1, 2)
    return values, covariances


class SequentialErrors:
    """`Solver.joint_errors`, with each point conditioned on its neighbours among the observations
    and among the earlier points of its group (Katzfuss et al. 2020). Then U e is white noise."""

    def __init__(
        self,
        study: Study,
        model: Model,
        errors: Errors,
        replicate: int,
        field: int,
        targets: Floats,
        group: Indices,
        count: int,
    ) -> None:
        data, span, m = study.data, study.data.spans[replicate], len(targets)
        alone = Points(study.coordinates.sites(targets), np.zeros(m, np.intp))
        among, rank = conditioning_blocks(alone, 1, np.arange(m), group, _EARLIER_TARGETS)
        earlier = among.members[:, :-1]
        observed = _neighbour_finder(study, model, replicate, _MORE_NEIGHBOURS * count)(targets)
        # The targets come first among the points. Jitter keeps a smooth field's blocks regular.
        sample = np.r_[-1 - np.arange(m), errors.sample[span]]
        jitter = _JITTER * model.sd()[field] ** 2 - errors.covariance[field, field]
        variances = np.r_[np.full(m, jitter), errors.variances[span]]
        neighbours = [np.where(own >= 0, own + m, -1) for own in observed]
        neighbours[field] = np.hstack([neighbours[field], earlier])
        responses = np.where(np.arange(model.p) == field, np.arange(m)[:, None], -1)
        blocks = Blocks.joining(neighbours, responses)
        points = Points(
            study.coordinates.sites(np.vstack([targets, data.sites[span]])),
            np.r_[np.full(m, field), data.field[span]],
        )
        noise, step = (
            Errors(sample, errors.covariance, variances),
            m if model.radial_components() else 200,
        )
        rows = np.vstack(
            [
                BlockCovariance(
                    blocks[at : at + step], points, model, noise, _REDUNDANT
                ).whitening_rows()[0][:, field]
                for at in range(0, m, step)
            ]
        )
        row, slot = np.nonzero((blocks.members >= 0) & (blocks.members < m))
        self._order = np.lexsort([rank, group])
        self._place = place = np.argsort(self._order)
        entries = rows[row, slot], (place[row], place[blocks.members[row, slot]])
        self._factor = splu(sparse.csc_array(entries, (m, m)), "NATURAL", diag_pivot_thresh=0)

    def covariances(self, weights: Floats) -> Floats:
        half = self._factor.solve(weights[self._order], trans="T")
        return np.asarray(self._factor.solve(half)[self._place])

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        noise = random.standard_normal((count, len(self._order))).T
        return np.asarray(self._factor.solve(noise)[self._place])


def _neighbour_finder(
    study: Study, model: Model, replicate: int, count: int
) -> Callable[[Floats], list[Indices]]:
    """Takes targets to their neighbours of each field, counted within the replicate.

    Nearness follows the model's anisotropy. Under a shift, neighbours are also taken around the
    places from which the other fields tell of the target.
    """
    data, span = study.data, study.data.spans[replicate]
    stretches = [c.stretch for c in model.radial_components() or () if c.stretch is not None]
    by_field = [np.flatnonzero(data.field[span] == i) for i in range(model.p)]
    offsets = [0 * model.offset, *([] if model.symmetric else [model.offset, -model.offset])]

    def positions(points: Floats, offset: Floats) -> Floats:
        sites = study.coordinates.sites(points)
        return (
            (sites.flat + offset) @ stretches[0] if stretches else sites.displaced(offset).positions
        )

    def build() -> list[NeighbourSearch]:
        observed = positions(data.sites[span], offsets[0])
        return [NeighbourSearch(observed[own], count) for own in by_field]

    key = replicate, [stretch.tobytes() for stretch in stretches[:1]]
    searches = study.memo(f"search for {count} neighbours", key, build)

    def find(targets: Floats) -> list[Indices]:
        around, found = [positions(targets, offset) for offset in offsets], []
        for own, search in zip(by_field, searches, strict=True):
            near = np.sort(own[np.hstack([search(places) for places in around])], axis=1)
            near[:, 1:][near[:, 1:] == near[:, :-1]] = -1
            found.append(near)
        return found

    return find
