"""The measurement errors, as parameters beside the model's own."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Array, Floats, read_only
from cofield.checks import is_list, show
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.parameters import Parameter, Vector, pairs
from cofield.models.tuning.scalar import ScalarParameter

NUGGET = Parameter("nugget", "τ", "field", "Standard deviation of the measurement error", 0, 1e18)
NUGGET_CORRELATION = Parameter(
    "nugget_correlation", "ϱ", "pair", "Correlation of two measurement errors in a sample", -1, 1
)
_LEAST_EIGENVALUE = 1e-9


@dataclass(frozen=True)
class Nugget:
    """The covariance of the measurement errors within a sample. Samples are independent.

    Make one from a user's numbers with `as_nugget`, which checks them.
    """

    sds: tuple[float, ...]
    correlation: tuple[float, ...]
    """One for each pair of variables, in the order of `pairs`."""

    @property
    def independent(self) -> bool:
        """Whether the errors of different variables are uncorrelated."""
        return not any(self.correlation)

    @cached_property
    def correlation_matrix(self) -> Floats:
        """The correlations, of shape (p, p)."""
        matrix = np.eye(len(self.sds))
        for (i, j), value in zip(pairs(len(matrix)), self.correlation, strict=True):
            matrix[i, j] = matrix[j, i] = value
        return read_only(matrix)

    @cached_property
    def covariance(self) -> Floats:
        """The covariances, of shape (p, p)."""
        return read_only(self.correlation_matrix * np.outer(self.sds, self.sds))

    def with_sds(self, sds: Vector | Floats) -> Nugget:
        """Return a nugget with the same correlations and these standard deviations."""
        return Nugget(checked_nuggets(sds, len(self.sds)), self.correlation)

    def reordered(self, order: Sequence[int]) -> Nugget:
        """Return the nugget for when variable `order[i]` is field i."""
        matrix = self.correlation_matrix[np.ix_(order, order)]
        return Nugget(tuple(self.sds[i] for i in order), by_pair(matrix))


def by_pair(matrix: Array) -> tuple[float, ...]:
    """The entries of a symmetric matrix, in the order of `pairs`."""
    return tuple(float(matrix[pair]) for pair in pairs(len(matrix)))


def checked_nuggets(nuggets: object, p: int) -> tuple[float, ...]:
    return tuple(NUGGET.validated(nuggets, p, d=1))


def as_nugget(nuggets: object, p: int, correlation: object = None) -> Nugget:
    """Check standard deviations and their `correlation`, of which one number serves all pairs.

    Without a `correlation`, a `Nugget` keeps its own, and other errors are independent.
    """
    if isinstance(nuggets, Nugget):
        if correlation is None and len(nuggets.sds) == p:
            return nuggets
        nuggets = nuggets.sds
    if correlation is None or (is_list(correlation) and not np.size(np.array(correlation, object))):
        correlation = 0.0
    if isinstance(correlation, numbers.Real):
        correlation = [correlation] * len(pairs(p))
    found = Nugget(checked_nuggets(nuggets, p), NUGGET_CORRELATION.validated(correlation, p, d=1))
    least = 1 if found.independent else np.linalg.eigvalsh(found.correlation_matrix)[0]
    if least < _LEAST_EIGENVALUE:
        raise CofieldError(
            f"The nuggets' correlations, {show(list(found.correlation))}, do not form a positive "
            "definite matrix: bring them nearer to 0."
        )
    return found


def nugget_parameters(spreads: Floats) -> list[ScalarParameter]:
    """A nugget parameter for each variable, given their root mean squares about the mean."""
    return [ScalarParameter(NUGGET, (i,), float(spread) / 4) for i, spread in enumerate(spreads)]


def nugget_correlation_parameters(p: int) -> list[ScalarParameter]:
    """A correlation for each pair of variables. A fit leaves them alone unless they are freed."""
    return [ScalarParameter(NUGGET_CORRELATION, (n,), 1, fixed=True) for n in range(len(pairs(p)))]


def split_nuggets(
    values: Mapping[ScalarParameter, float], nugget: Nugget
) -> tuple[dict[ScalarParameter, float], Nugget]:
    """Split `values` into the model's own, and a copy of `nugget` updated with the rest."""
    own, sds, correlation = {}, list(nugget.sds), list(nugget.correlation)
    for scalar, value in values.items():
        if scalar.parameter == NUGGET:
            sds[scalar.index[0]] = value
        elif scalar.parameter == NUGGET_CORRELATION:
            correlation[scalar.index[0]] = value
        else:
            own[scalar] = value
    return own, as_nugget(sds, len(sds), correlation)
