"""Simulates observations at the data's own sites, with the model's noise and its errors."""

from collections.abc import Callable

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.checks import MAX_SEED
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.inference.solvers.dense import exact_draws
from cofield.inference.solvers.selection import choose_method
from cofield.inference.solvers.vecchia.draws import sequential_draws
from cofield.models import Model, Nugget

_MOST_EXACT = 2_000
"""Values drawn from the exact covariance; for more, sequential simulation is faster."""
_MOST_NODES_DRAWN = 1_000_000
"""In one set of data, which takes a mesh for each replicate."""
_Tick = Callable[[float], object]


def observation_draws(
    study: Study,
    model: Model,
    nugget: Nugget,
    rows: Indices,
    count: int,
    random: np.random.Generator,
    tick: _Tick,
) -> Floats:
    """Draw `count` columns of field + error at the observations `rows`, which must be sorted.

    `tick` is called often with the share of the work that is done, and may raise to cancel.
    """
    data = study.data
    on_mesh = choose_method(study, model) == "mesh"
    values = (_on_mesh if on_mesh else _without_mesh)(study, model, rows, count, random, tick)
    samples, sample = np.unique(data.samples[rows], return_inverse=True)
    root = np.array(nugget.sds)[:, None] * np.linalg.cholesky(nugget.correlation_matrix)
    for weights in root[data.field[rows]].T:
        values += weights[:, None] * random.standard_normal((len(samples), count))[sample]
    if (known := study.error_variances[rows]).any():
        values += np.sqrt(known)[:, None] * random.standard_normal(values.shape)
    return values


def _by_replicate(study: Study, rows: Indices) -> list[Indices]:
    """Return the positions in `rows` of each replicate that has any."""
    return np.split(np.arange(len(rows)), 1 + np.flatnonzero(np.diff(study.data.replicate[rows])))


def _on_mesh(
    study: Study, model: Model, rows: Indices, count: int, random: np.random.Generator, tick: _Tick
) -> Floats:
    replicates, values = _by_replicate(study, rows), np.empty((len(rows), count))
    if len(replicates) > 1 and len(replicates) * len(study.mesh) > _MOST_NODES_DRAWN:
        raise CofieldError(
            f"Simulating {len(replicates):,} replicates on {len(study.mesh):,} nodes would take "
            f"too long: the limit is {_MOST_NODES_DRAWN:,} nodes in all. Use fewer of either."
        )
    field = Field(model, study.mesh)
    for n, at in enumerate(replicates):
        projector, own = study.projector[rows[at]], study.data.field[rows[at]]
        for k, seed in enumerate(random.integers(MAX_SEED, size=count)):
            tick((n + k / count) / len(replicates))
            values[at, k] = (projector @ field.sample(int(seed)).T)[np.arange(len(at)), own]
    return values


def _without_mesh(
    study: Study, model: Model, rows: Indices, count: int, random: np.random.Generator, tick: _Tick
) -> Floats:
    (places, place), field = study.data.places, study.data.field[rows]
    replicates, values, done = _by_replicate(study, rows), np.empty((len(rows), count)), 0
    # Replicates that mostly revisit the same sites share one factor of the covariance.
    revisited = len(np.unique(place[rows])) * len(replicates) <= 4 * len(rows) / model.p
    for group in [replicates] if revisited else [[at] for at in replicates]:
        used = np.unique(place[rows[np.concatenate(group)]])
        tick(done / len(replicates))
        sites, total = study.coordinates.sites(places[used]), count * len(group)
        if model.p * len(used) <= _MOST_EXACT:
            draws = exact_draws(model, sites, int(random.integers(MAX_SEED)), total)
        else:
            draws = sequential_draws(model, sites, random.integers(MAX_SEED, size=total).tolist())
        for at, own in zip(group, np.split(draws, len(group)), strict=True):
            values[at] = own[:, field[at], np.searchsorted(used, place[rows[at]])].T
        done += len(group)
    return values
