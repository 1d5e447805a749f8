"""The linear mean of each variable, estimated by generalised least squares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from cofield.arrays import Floats, Indices, first_true
from cofield.data.observations import Observations
from cofield.errors import CofieldError

Mean = Literal["constant", "shared", "zero"]
"""A level for each replicate, one for all of them, or none. Covariates come on top."""
MEANS: tuple[Mean, ...] = get_args(Mean)
_MOST_COEFFICIENTS = 4000


@dataclass(frozen=True)
class Coefficient:
    """One estimated term of a variable's mean, on the transformed scale.

    Attributes
    ----------
    variable : str
        The name of the variable.
    term : str
        "mean", or "mean" followed by a replicate's label, or the name of a covariate.
    value : float
        The estimate, in the transformed variable's unit, per unit of any covariate.
    standard_error : float
        Its standard error, with the model's other parameters taken as known.
    """

    variable: str
    term: str
    value: float
    standard_error: float


def without_many_levels(coefficients: Sequence[Coefficient]) -> list[Coefficient]:
    """Drop the replicates' levels if there are so many that they would swamp a report."""
    return [c for c in coefficients if len(coefficients) <= 12 or not c.term.startswith("mean ")]


@dataclass(frozen=True, eq=False)
class Regression:
    """Least squares coefficients, their covariance and the residuals."""

    coefficients: Floats
    covariance: Floats
    residuals: Floats


class MeanDesign:
    """The design matrix X, kept narrow: replicates share the columns of their own levels.

    `columns[r]` says which coefficient each column of `narrow` stands for in replicate r.
    """

    def __init__(self, data: Observations, mean: str) -> None:
        self._data, self._levels = data, int(mean != "zero")
        self.narrow = self.rows(data.field, data.covariates)
        terms = ["mean"] * self._levels + list(data.columns.covariates)
        self.names: list[tuple[str, str]] = []
        """The variable and the term of each coefficient."""
        self.columns: Indices = np.full((len(data.replicates), data.p, len(terms)), -1)
        present = np.zeros((len(data.replicates), data.p), dtype=bool)
        present[data.replicate, data.field] = True
        for i, n in np.ndindex(data.p, len(terms)):
            separate = n == 0 and mean == "constant" and len(data.replicates) > 1
            for r in np.flatnonzero(present[:, i]) if separate else [slice(None)]:
                self.columns[r, i, n] = len(self.names)
                term = f"mean {data.replicates[int(r)]}" if isinstance(r, np.integer) else terms[n]
                self.names.append((data.variables[i], term))
        self.columns = self.columns.reshape(len(data.replicates), -1)
        if len(self.names) > _MOST_COEFFICIENTS:
            raise CofieldError(
                f"The means have {len(self.names):,} coefficients, and the limit is "
                f"{_MOST_COEFFICIENTS:,}: use a shared mean, or fewer covariates."
            )
        self._check_covariates()

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, field: Indices, covariates: Floats) -> Floats:
        """Rows of the narrow design."""
        terms = np.column_stack([np.ones((len(field), self._levels)), covariates])
        return (np.eye(self._data.p)[field, :, None] * terms[:, None]).reshape(len(field), -1)

    def local(
        self, replicate: int, coefficients: Floats, covariance: Floats
    ) -> tuple[Floats, Floats]:
        """The coefficients of the narrow columns in one replicate, and their covariance.

        A variable that the replicate lacks gets a level like those in the others.
        """
        size = self.columns.shape[1]
        matrix, between = np.zeros((size, len(self))), np.zeros(size)
        for column, at in enumerate(self.columns[replicate]):
            sources = np.array([at]) if at >= 0 else np.setdiff1d(self.columns[:, column], [-1])
            matrix[column, sources], between[column] = 1 / len(sources), coefficients[sources].var()
        return matrix @ coefficients, matrix @ covariance @ matrix.T + np.diag(between)

    def fitted(self, coefficients: Floats) -> Floats:
        """X β."""
        local = np.r_[coefficients, 0][self.columns]
        return np.asarray(np.einsum("mc,mc->m", self.narrow, local[self._data.replicate]))

    def named(self, coefficients: Floats, variances: Floats) -> tuple[Coefficient, ...]:
        """Return the coefficients with their names and standard errors."""
        rows = zip(self.names, coefficients, np.sqrt(variances), strict=True)
        return tuple(Coefficient(*name, float(value), float(error)) for name, value, error in rows)

    def regress(
        self, values: Floats, solve: Callable[[Floats], Floats] | None = None
    ) -> Regression:
        """Regress `values` on X. `solve` applies K⁻¹; without it, least squares is ordinary."""
        weighted = self.narrow if solve is None or not self.names else solve(self.narrow)
        return self.regress_weighted(values, weighted, weighted * values[:, None])

    def regress_weighted(self, values: Floats, weighted: Floats, products: Floats) -> Regression:
        """From K⁻¹ `narrow`, and rows that sum to `narrow`ᵀ K⁻¹ `values` in each replicate."""
        if not self.names:
            return Regression(np.empty(0), np.empty((0, 0)), values)
        gram, moments = np.zeros((len(self) + 1,) * 2), np.zeros(len(self) + 1)
        for span, at in zip(self._data.spans, self.columns, strict=True):
            gram[np.ix_(at, at)] += self.narrow[span].T @ weighted[span]
            moments[at] += products[span].sum(axis=0)
        try:
            factor = cho_factor(gram[:-1, :-1])
        except (LinAlgError, ValueError):
            raise CofieldError("The data cannot tell the coefficients of the mean apart.") from None
        coefficients = cho_solve(factor, moments[:-1])
        covariance = cho_solve(factor, np.eye(len(self)))
        return Regression(coefficients, covariance, values - self.fitted(coefficients))

    def _check_covariates(self) -> None:
        data = self._data
        for i, variable in enumerate(data.variables if data.covariates.size else ()):
            own = data.field == i
            columns = data.covariates[own]
            sizes = np.linalg.norm(columns, axis=0)
            if self._levels:
                level = self.columns[data.replicate[own], i * (1 + columns.shape[1])]
                counts = np.bincount(level)[level, None]
                totals = np.array([np.bincount(level, column)[level] for column in columns.T]).T
                columns = columns - totals / counts
            left = np.zeros(len(sizes))
            left[: min(columns.shape)] = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
            if (n := first_true(left <= 1e-7 * sizes)) is not None:
                raise CofieldError(
                    f"The covariate {data.columns.covariates[n]!r} adds nothing to the mean of "
                    f"{variable!r}: it is constant, or follows from the replicates or the other "
                    "covariates."
                )
