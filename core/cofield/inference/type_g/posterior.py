"""The fields given the data, as a mixture of Gaussians over draws of the variances."""

import copy
import functools
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.checks import checked_seed, whole_number
from cofield.data import Coefficient, Study
from cofield.inference.prediction.posterior import Component, Posterior, Sampler, Targets
from cofield.inference.progress import Progress, Report, run_all, silent
from cofield.inference.solvers.joint import MeshErrors
from cofield.inference.solvers.mesh import ObservationMatrix
from cofield.inference.solvers.selection import choose_method
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.gibbs import Chain, next_state, sweep
from cofield.inference.type_g.metropolis import metropolis_steps
from cofield.inference.type_g.variances import ratios
from cofield.lazy import cached_property
from cofield.linalg import one_blas_thread
from cofield.models import Model, Nugget, Vector

_MOST_STORED = 2e8
_FOLDS_IN_A_TASK = 4


@dataclass(frozen=True, eq=False)
class _Draw:
    states: list[Floats]
    beta: Floats
    """The best coefficients at these states, less the ordinary ones."""
    local_covariances: list[Floats]
    beta_variances: Floats
    """Of the coefficients as they are reported."""


class TypeGPosterior(Posterior):
    """The posterior under type G noise, by Gibbs sampling.

    The chain runs when a result is first asked for. It keeps `draws` sweeps, after a burn-in of
    half as many. Leave-one-out runs a chain of half that length for each fold.
    """

    def __init__(
        self,
        study: Study,
        model: Model,
        nuggets: Vector | Floats | Nugget,
        draws: int,
        seed: int,
        executor: Executor | None,
        progress: Report,
    ) -> None:
        super().__init__(study, model, nuggets)
        choose_method(study, model)
        self._hierarchy = HierarchicalModel(study, model, self._nugget)
        self._most = most = int(
            _MOST_STORED / (len(study.mesh) * model.p * len(study.data.replicates))
        )
        self._count, self._seed = whole_number("draws", draws, 16, most), checked_seed(seed)
        self._executor, self._progress = executor, progress
        self._burn_in, self._start = self._count // 2, Chain.starting(self._hierarchy, self._seed)
        self._earlier: list[_Draw] = []

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the draws, but not the factors, the executor or the callback."""
        return vars(self) | {"_hierarchy": None, "_executor": None, "_progress": silent}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._hierarchy = HierarchicalModel(self.study, self.model, self._nugget)

    @property
    def draws(self) -> int:
        """The number of draws that predictions rest on."""
        return self._count

    def resumed(self, earlier: "TypeGPosterior", draws: int, burn_in: int) -> "TypeGPosterior":
        """Return this posterior with a short chain, which starts where that of `earlier` is.

        If the models are near each other, a few sweeps give usable predictions. If the studies or
        the kinds of noise differ, the chain starts afresh. No sweep is run for `earlier`.
        """
        start, ours, theirs = self._start, self.model.driving_noise, earlier.model.driving_noise
        alike = [
            (noise.local, type(noise.law), [group.members for group in noise.groups])
            for noise in (ours, theirs)
        ]
        if earlier.study is self.study and alike[0] == alike[1]:
            last = earlier._run[1] if "_run" in vars(earlier) else earlier._start
            start = Chain(last.states, last.beta, start.random)
        return self._with_chain(start, burn_in, [], draws)

    def extended(self, draws: int) -> "TypeGPosterior":
        """Return a posterior with the draws of this one, and `draws` more from the same chain."""
        kept, last = self._run
        return self._with_chain(last, 0, kept, draws)

    def _with_chain(
        self, start: Chain, burn_in: int, earlier: list[_Draw], draws: int
    ) -> "TypeGPosterior":
        other = object.__new__(TypeGPosterior)
        vars(other).update({name: kept for name, kept in vars(self).items() if name != "_run"})
        other._start, other._burn_in, other._earlier = start, burn_in, earlier
        other._count = len(earlier) + whole_number("draws", draws, 1, self._most - len(earlier))
        return other

    @property
    def log_likelihood(self) -> None:
        return None

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        betas = np.array([draw.beta for draw in self._draws])
        within = np.mean([draw.beta_variances for draw in self._draws], axis=0)
        means = self.study.ordinary.coefficients + betas.mean(axis=0)
        return self.study.design.named(
            means, self.study.design.reported(betas).var(axis=0) + within
        )

    def variance_weights(self, sites: Targets, *, replicate: object = None) -> Floats:
        data = self.study.data
        projector = self.study.mesh.projector(
            self.study.coordinates.on_mesh(self._points(sites)[0])
        )
        index = data.replicate_index(replicate)
        return np.array([(projector @ ratios(draw.states[index])).T for draw in self._draws])

    @property
    def _draws(self) -> list[_Draw]:
        return self._run[0]

    @cached_property
    def _run(self) -> tuple[list[_Draw], Chain]:
        """The draws, and the chain after the last of them."""
        chain, design = copy.deepcopy(self._start), self.study.design
        kept, total = [*self._earlier], self._burn_in + self._count - len(self._earlier)
        for step in range(total):
            self._progress(Progress("Sampling", step + 1, steps=total))
            done = sweep(self._hierarchy, chain)
            if step >= self._burn_in:
                beta, covariance = done.regression.coefficients, done.regression.covariance
                full = self.study.ordinary.coefficients + beta
                local = [design.local(r, full, covariance)[1] for r in range(len(chain.states))]
                states = [conditional.state for conditional in done.conditionals]
                kept.append(_Draw(states, beta, local, design.reported_variances(covariance)))
        return kept, chain

    def _predict(
        self, replicate: int, points: Floats, design: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        targets, p = ObservationMatrix.of_all_fields(self.study, points), self.model.p
        selector = targets.at_points(self._hierarchy.operator.squared)
        rows = design.reshape(len(targets.field), -1)
        for draw in self._draws:
            conditional, residuals, beta, unexplained = self._at(draw, replicate, targets, rows)
            means = rows @ beta + targets.matrix @ conditional.mean(residuals)
            covariances = selector @ conditional.covariance.reshape(-1, p * p)
            unexplained, covariance = (
                unexplained.reshape(design.shape),
                draw.local_covariances[replicate],
            )
            from_means = np.einsum("itc,jtc->tij", unexplained @ covariance, unexplained)
            yield means.reshape(p, -1), covariances.reshape(-1, p, p) + from_means

    def _sampler(
        self, replicate: int, points: Floats, seeds: Sequence[int], progress: Report
    ) -> Sampler:
        # A seed fixes the fields at the mesh's nodes, so all chunks see the same fields.
        return lambda at, design: np.array(
            [self._sample(replicate, points[at], design, seed) for seed in seeds]
        )

    def _sample(self, replicate: int, points: Floats, design: Floats, seed: int) -> Floats:
        random = np.random.default_rng([seed, 1])
        targets = ObservationMatrix.of_all_fields(self.study, points)
        draw = self._draws[random.integers(self._count)]
        rows = design.reshape(len(targets.field), -1)
        conditional, residuals, beta, unexplained = self._at(draw, replicate, targets, rows)
        root = np.linalg.cholesky(draw.local_covariances[replicate])
        beta_error = root @ random.standard_normal(len(beta))
        fields = targets.matrix @ conditional.draw(residuals, random)
        values = rows @ beta + fields + unexplained @ beta_error
        return np.asarray(values.reshape(self.model.p, -1))

    @property
    def _component_count(self) -> int:
        return self._count

    def _components(
        self, replicate: int, points: Floats, design: Floats, group: Indices
    ) -> Iterator[Component]:
        targets = ObservationMatrix.of_all_fields(self.study, points)
        rows = design.reshape(len(targets.field), -1)
        owns = [slice(i * len(points), (i + 1) * len(points)) for i in range(self.model.p)]
        matrices = [targets.matrix[own] for own in owns]
        for draw in self._draws:
            conditional, residuals, beta, unexplained = self._at(draw, replicate, targets, rows)
            means = rows @ beta + targets.matrix @ conditional.mean(residuals)
            shared = unexplained @ np.linalg.cholesky(draw.local_covariances[replicate])
            for i, own in enumerate(owns):
                errors = MeshErrors(matrices[i], group, conditional.factor)
                yield Component(i, means[own], errors, shared[own])

    def _at(
        self, draw: _Draw, replicate: int, targets: ObservationMatrix, rows: Floats
    ) -> tuple[ConditionalPosterior, Floats, Floats, Floats]:
        """Return one draw's posterior, residuals and β, and the part of `rows` not kriged."""
        conditional = ConditionalPosterior(self._hierarchy, replicate, draw.states[replicate])
        study, span, design = self.study, conditional.observed.span, self.study.design
        residuals = (study.ordinary.residuals - design.fitted(draw.beta))[span]
        coefficients = study.ordinary.coefficients + draw.beta
        beta, _ = design.local(replicate, coefficients, np.diag(draw.beta_variances))
        kriged = targets.matrix @ conditional.smooth(design.narrow[span]) if len(beta) else 0
        return conditional, residuals, beta, rows - kriged

    def _leave_out(self, groups: Indices) -> tuple[Floats, Floats]:
        study, data = self.study, self.study.data
        beta = np.mean([draw.beta for draw in self._draws], axis=0)
        residuals = study.ordinary.residuals - study.design.fitted(beta)
        order, folds = np.argsort(groups, kind="stable"), []
        for n, members in enumerate(np.split(order, np.cumsum(np.bincount(groups))[:-1])):
            replicate = int(data.replicate[members[0]])
            start = self._draws[n % self._count].states[replicate]
            folds.append(_Fold(replicate, members, start, (self._seed, n)))
        run = functools.partial(_run_folds, study, self.model, self._nugget, residuals)
        tasks = [
            functools.partial(run, folds[at : at + _FOLDS_IN_A_TASK], self._count // 2)
            for at in range(0, len(folds), _FOLDS_IN_A_TASK)
        ]
        found = np.concatenate(run_all("Leaving out", tasks, self._executor, self._progress), -1)
        means, variances = found[:, :, np.argsort(order)]
        return means + (study.values - residuals), variances


@dataclass(frozen=True, eq=False)
class _Fold:
    replicate: int
    members: Indices
    start: Floats
    seed: tuple[int, int]


def _run_folds(
    study: Study, model: Model, nugget: Nugget, residuals: Floats, folds: list[_Fold], draws: int
) -> Floats:
    """The means and variances of the folds' residuals, of shape (2, draws, members)."""
    hierarchy, found = HierarchicalModel(study, model, nugget), []
    with one_blas_thread():
        for fold in folds:
            observed, random = hierarchy.observed[fold.replicate], np.random.default_rng(fold.seed)
            held, own = fold.members - observed.span.start, residuals[observed.span]
            weights, innovation, covariance = hierarchy.weights[fold.replicate].without(held)
            selector, state = innovation @ observed.projection.matrix, fold.start
            moments = np.empty((2, draws, len(held)))
            # The start has seen the held-out data, and the first sweeps must forget them.
            for step in range(-max(15, draws // 3), draws):
                conditional = ConditionalPosterior(hierarchy, fold.replicate, state, weights)
                conditional = metropolis_steps(conditional, own, random)
                if step >= 0:
                    moments[0, step] = selector @ conditional.mean(own)
                    moments[1, step] = np.diag(selector @ conditional.factor.solve(selector.T))
                state = next_state(conditional, own, random)
            moments[0] += own[held] - innovation @ own  # the held values cancel out
            moments[1] += np.diag(covariance)
            found.append(moments)
    return np.concatenate(found, axis=-1)
