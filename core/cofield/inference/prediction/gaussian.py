"""Likelihood, cokriging and leave-one-out for Gaussian fields."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.data import Coefficient, Study
from cofield.inference.prediction.posterior import Component, Posterior, Sampler
from cofield.inference.progress import Report
from cofield.inference.solvers.base import Solver, Surrogate
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.inference.solvers.selection import SOLVERS, choose_method
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.models import Model, Nugget, Vector


class GaussianPosterior(Posterior):
    """Universal cokriging. Of a model that is not Gaussian, only the covariance is used."""

    def __init__(
        self,
        study: Study,
        model: Model,
        nuggets: Vector | Floats | Nugget,
        solver: type[Solver] | None = None,
    ) -> None:
        super().__init__(study, model, nuggets)
        self.solver = (solver or SOLVERS[choose_method(study, model)])(study, model, self._nugget)
        # Starting from the ordinary residuals keeps a large mean out of the rounding.
        self._regression = study.design.regress(study.ordinary.residuals, self.solver.solve)
        self._beta = study.ordinary.coefficients + self._regression.coefficients
        self.residuals = self._regression.residuals

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the factors, which sparse solvers cannot store."""
        return type(self), (self.study, self.model, self._nugget, type(self.solver))

    @cached_property
    def log_likelihood(self) -> float:
        misfit = self.residuals @ self._weighted + len(self.residuals) * math.log(2 * math.pi)
        return float(self.study.log_jacobian - (self.solver.log_determinant + misfit) / 2)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        design = self.study.design
        return design.named(self._beta, design.reported_variances(self._regression.covariance))

    def surrogate(self) -> Surrogate:
        """Return a cheap function whose gradient, at this model, is the log-likelihood's."""
        return self.solver.surrogate(self.residuals)

    def leave_out_covariance(self, groups: Indices) -> Sparse:
        """Return V, whose block (K⁻¹)_gg⁻¹ is a group's covariance given all other groups.

        The errors of those predictions are V K⁻¹ r.
        """
        order, parts = np.argsort(groups, kind="stable"), []
        sizes = np.bincount(groups)[groups[order]]
        for size in np.unique(sizes):
            members = order[sizes == size].reshape(-1, size)
            first, second = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
            inverse = self.solver.inverse(first, second).reshape(-1, size, size)
            parts.append((np.linalg.inv(inverse).ravel(), first, second))
        entries, first, second = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (first, second)), (len(groups),) * 2)

    @cached_property
    def _weighted(self) -> Floats:
        return self.solver.solve(self.residuals)

    def _predict(
        self, replicate: int, points: Floats, design: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        span = self.study.data.spans[replicate]
        columns = np.column_stack([self.residuals[span], self.study.design.narrow[span]])
        kriged, covariances = self.solver.krige(replicate, points, columns)
        unexplained = design - kriged[:, :, 1:]
        beta, covariance = self._local_coefficients(replicate)
        from_means = np.einsum("itc,jtc->tij", unexplained @ covariance, unexplained)
        yield design @ beta + kriged[:, :, 0], covariances + from_means

    def _sampler(
        self, replicate: int, points: Floats, seeds: Sequence[int], progress: Report
    ) -> Sampler:
        """Condition by kriging: add to an unconditional draw the cokriging of its residuals."""
        data, errors = self.study.data, MeasurementErrors(self.study, self._nugget)
        span, (beta, covariance) = data.spans[replicate], self._local_coefficients(replicate)
        field = data.field[span]
        priors = self.solver.draws(np.vstack([data.sites[span], points]), seeds, progress)
        left, beta_errors = np.empty((len(field), len(seeds))), np.zeros((len(beta), len(seeds)))
        for n, (seed, prior) in enumerate(zip(seeds, priors, strict=True)):
            random = np.random.default_rng([seed, 1])
            drawn = prior[field, np.arange(len(field))] + errors.draw(span, random)
            left[:, n] = self.residuals[span] - drawn
            beta_errors[:, n] = np.linalg.cholesky(covariance) @ random.standard_normal(len(beta))

        def conditioned(at: Indices, design: Floats) -> Floats:
            kriged, unexplained = self._kriged(replicate, points[at], design, left)
            changes = np.moveaxis(kriged + unexplained @ beta_errors, -1, 0)
            return np.asarray(design @ beta + priors[:, :, len(field) + at] + changes)

        return conditioned

    def _components(
        self, replicate: int, points: Floats, design: Floats, group: Indices
    ) -> Iterator[Component]:
        residuals = self.residuals[self.study.data.spans[replicate], None]
        kriged, unexplained = self._kriged(replicate, points, design, residuals)
        beta, covariance = self._local_coefficients(replicate)
        means, shared = (
            design @ beta + kriged[:, :, 0],
            unexplained @ np.linalg.cholesky(covariance),
        )
        for i in range(self.model.p):
            errors = self.solver.joint_errors(replicate, i, points, group)
            yield Component(i, means[i], errors, shared[i])

    def _leave_out(self, groups: Indices) -> tuple[Floats, Floats]:
        covariance = self.leave_out_covariance(groups)
        errors = covariance @ self._weighted
        return (self.study.values - errors)[None], covariance.diagonal().clip(0)[None]

    def _kriged(
        self, replicate: int, points: Floats, design: Floats, residuals: Floats
    ) -> tuple[Floats, Floats]:
        """Return the kriged columns of one replicate's `residuals`, and the part of the design that
        kriging misses."""
        span = self.study.data.spans[replicate]
        columns = np.hstack([residuals, self.study.design.narrow[span]])
        kriged, count = self.solver.kriged(replicate, points, columns), residuals.shape[1]
        return kriged[:, :, :count], design - kriged[:, :, count:]

    def _local_coefficients(self, replicate: int) -> tuple[Floats, Floats]:
        return self.study.design.local(replicate, self._beta, self._regression.covariance)
