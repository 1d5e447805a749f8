"""A model's σ and ρ together, as a matrix for which any positive definite value is valid.

For a linear model of coregionalisation this is the sill of one scale.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cofield.arrays import Floats
from cofield.models.base import Model
from cofield.models.parameters import pairs
from cofield.models.spde.dependence import rho_for
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum
from cofield.models.tuning.scalar import ScalarParameter


def free_sills(model: Model, free: Sequence[ScalarParameter]) -> Iterator[list[ScalarParameter]]:
    """For each sill that is wholly among `free`, its scalars along the rows of a lower triangle.

    The sills are those of a sum's parts, or that of a lone Matérn model with one κ and one ν.
    """
    owners: dict[int | None, Model] = {}
    if isinstance(model, Sum):
        owners = dict(enumerate(model.parts))
    elif isinstance(model, MultivariateMatern) and model.proportional and model.p > 1:
        owners = {None: model} if sum(k.parameter.key == "nu" for k in free) <= 1 else {}
    names = [
        f"sigma.{i + 1}" if i == j else f"rho.{pairs(model.p).index((i, j)) + 1}"
        for i in range(model.p)
        for j in range(i + 1)
    ]
    for n, owner in owners.items():
        own = {scalar.within_part.name: scalar for scalar in free if scalar.part == n}
        if isinstance(owner, MultivariateMatern | MaternSPDE) and own.keys() >= set(names):
            yield [own[name] for name in names]


def sill_of(model: Model, part: int | None) -> Floats:
    """The (p, p) matrix of `model`, or of one part of a sum."""
    if isinstance(model, Sum) and part is not None:
        model = model.parts[part]
    if isinstance(model, MaternSPDE):
        return np.outer(model.sigma, model.sigma) * (model.mixing_matrix @ model.mixing_matrix.T)
    assert isinstance(model, MultivariateMatern)
    return np.outer(model.sigma, model.sigma) * model._coherence


def with_sills(model: Model, sills: Mapping[int | None, Floats]) -> Model:
    """`model` with these matrices, by part. Parts that come out equal are the same objects."""
    if not isinstance(model, Sum):
        return _with_sill(model, sills[None].tobytes())
    parts = enumerate(model.parts)
    return model.replace(
        parts=[_with_sill(q, sills[n].tobytes()) if n in sills else q for n, q in parts]
    )


@functools.lru_cache(maxsize=16)
def _with_sill(model: Model, entries: bytes) -> Model:
    sill = np.frombuffer(entries).reshape(model.p, model.p)
    sigma = np.sqrt(np.diag(sill))
    correlation = sill / np.outer(sigma, sigma)
    if isinstance(model, MultivariateMatern):
        rho = model._pairwise_bounds * correlation[np.tril_indices(model.p, -1)]
        return model.replace(sigma=sigma, rho=rho.clip(-1, 1))
    return model.replace(sigma=sigma, rho=rho_for(correlation, margin=1e-11))
