"""The linear mean of each variable, estimated by generalised least squares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse.linalg import splu

from cofield.arrays import Floats, Indices
from cofield.data.observations import Observations
from cofield.data.terms import CovariateTerms
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.linalg import Sparse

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
        "mean", or "mean" followed by a replicate's label, or the name of a covariate. For a
        factor it is like "rock = granite", and the value is the difference from the first level.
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

    `columns[r]` says which coefficient each column of `narrow` stands for in replicate r. The
    covariates are centred and scaled inside; `reported` takes coefficients to the data's scale.
    """

    def __init__(self, data: Observations, mean: str) -> None:
        self._data, self._intercepts = data, int(mean != "zero")
        separate = mean == "constant" and len(data.replicates) > 1
        self.names: list[tuple[str, str]] = []
        """The variable and the term of each coefficient."""
        self._terms: list[CovariateTerms] = []
        self._spans: list[tuple[slice, slice]] = []
        """Where each variable's intercepts and slopes are among the coefficients."""
        columns = [np.empty((len(data.replicates), 0), np.intp)]
        for i, variable in enumerate(data.variables):
            first, own = len(self.names), data.replicate[data.field == i] * separate
            if separate:
                present = np.unique(own)
                columns.append(np.full((len(data.replicates), 1), -1))
                columns[-1][present, 0] = first + np.arange(len(present))
                self.names += [(variable, f"mean {data.replicates[r]}") for r in present]
            elif self._intercepts:
                columns.append(np.full((len(data.replicates), 1), first))
                self.names.append((variable, "mean"))
            self._terms.append(CovariateTerms(data, i, own if self._intercepts else None))
            middle = len(self.names)
            self.names += [(variable, term) for term in self._terms[i].names]
            self._spans.append((slice(first, middle), slice(middle, len(self.names))))
            columns.append(np.tile(np.arange(middle, len(self.names)), (len(data.replicates), 1)))
            if len(self.names) > _MOST_COEFFICIENTS:
                raise CofieldError(
                    f"The means have at least {len(self.names):,} coefficients, and the limit is "
                    f"{_MOST_COEFFICIENTS:,}: use a shared mean, or fewer covariates."
                )
        self.columns: Indices = np.hstack(columns)
        self.narrow = self.rows(data.field, data.covariates)

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, field: Indices, covariates: Floats) -> Floats:
        """Rows of the narrow design."""
        rows, start = np.zeros((len(field), self.columns.shape[1])), 0
        for i, terms in enumerate(self._terms):
            own, middle = field == i, start + self._intercepts
            rows[own, start:middle] = 1
            start = middle + len(terms.names)
            rows[own, middle:start] = terms.columns(covariates[own])
        return rows

    def effects(self, field: int, covariates: Floats, reported: Floats) -> Floats:
        """Return what rows of covariates add to one variable's mean, for reported coefficients."""
        return self._terms[field].raw(covariates) @ reported[self._spans[field][1]]

    def unknown_effects(
        self, covariates: Floats, coefficients: Floats, spreads: Floats
    ) -> list[Floats]:
        """For each variable, the sds of the effects of levels it lacks, as (rows, such levels)."""
        reported = self.reported(coefficients)
        return [
            terms.unknown_effects(covariates, reported[slopes], spread)
            for terms, (_, slopes), spread in zip(self._terms, self._spans, spreads, strict=True)
        ]

    @property
    def notices(self) -> list[str]:
        """The notices about levels that a variable lacks."""
        return [notice for terms in self._terms for notice in terms.notices]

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

    def widened(self, narrow: Floats, rows: Indices) -> Sparse:
        """Give `rows` of a matrix like `narrow` a column for each coefficient that they involve."""
        at = self.columns[self._data.replicate[rows]]
        row, column = np.nonzero(at >= 0)
        used, index = np.unique(at[row, column], return_inverse=True)
        return sparse.csr_array((narrow[rows[row], column], (row, index)), (len(rows), len(used)))

    def reported(self, coefficients: Floats) -> Floats:
        """Take coefficients, or rows of them, to the scale of the data's covariates."""
        return np.asarray(self._to_reported @ coefficients.T).T

    def reported_variances(self, covariance: Floats) -> Floats:
        """Return the variances of the `reported` coefficients, from the covariance of the inner."""
        return np.asarray((self._to_reported * (self._to_reported @ covariance)).sum(axis=1))

    def named(self, coefficients: Floats, reported_variances: Floats) -> tuple[Coefficient, ...]:
        """Return the `reported` coefficients with their names and standard errors."""
        rows = zip(
            self.names, self.reported(coefficients), np.sqrt(reported_variances), strict=True
        )
        return tuple(Coefficient(*name, float(value), float(error)) for name, value, error in rows)

    @cached_property
    def _to_reported(self) -> Sparse:
        matrix = sparse.eye_array(len(self), format="lil")
        for terms, (intercepts, slopes) in zip(self._terms, self._spans, strict=True):
            matrix[slopes, slopes] = terms.rotation
            matrix[intercepts, slopes] = -terms.centre @ terms.rotation
        return matrix.tocsr()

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
            raise CofieldError(
                "The data cannot tell the coefficients of the mean apart. Leave out a covariate "
                "that follows from the others."
            ) from None
        coefficients = cho_solve(factor, moments[:-1])
        covariance = cho_solve(factor, np.eye(len(self)))
        return Regression(coefficients, covariance, values - self.fitted(coefficients))


def mean_remover(design: Sparse, weighted: Sparse) -> Callable[[Floats], Floats]:
    """Return the map v ↦ v − W (XᵀW)⁻¹ Xᵀv of columns v, for X = `design` and W = `weighted`.

    With W = X it gives the ordinary residuals. With W = K⁻¹X it takes K⁻¹y to K⁻¹r, for the
    generalised residuals r.
    """
    gram = design.T @ weighted
    if not gram.shape[0]:
        return lambda values: values
    # The ridge stands in for the rank that a subset of the rows may lack.
    ridge = np.where(gram.diagonal() > 0, 1e-12 * gram.diagonal(), 1)
    factor = splu((gram + sparse.diags_array(ridge)).tocsc())
    return lambda values: np.asarray(values - weighted @ factor.solve(design.T @ values))
