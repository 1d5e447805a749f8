"""The fields given the data, as a mixture of Gaussians over draws of the variances."""

import copy
import functools
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.checks import checked_seed, whole_number
from cofield.data import Coefficient, Study
from cofield.inference.prediction.posterior import Component, Posterior, Sampler, Targets
from cofield.inference.progress import Report, counted, run_all, silent
from cofield.inference.solvers.joint import MeshErrors
from cofield.inference.solvers.mesh import ObservationMatrix
from cofield.inference.solvers.selection import choose_method
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.folds import Fold, run_folds
from cofield.inference.type_g.gibbs import Chain, mean_at, right_sides, sweep
from cofield.inference.type_g.threads import workers
from cofield.inference.type_g.variances import ratios
from cofield.interrupts import checkpoint
from cofield.lazy import cached_property
from cofield.models import Model, Nugget, Vector

_MOST_STORED = 2e8
_MOST_MOMENTS = 7e7
"""The numbers kept so that further predictions need no factorisation. They take 560 MB."""
_DRAWS_AT_ONCE = 16
_FOLDS_IN_A_TASK = 4

_Moments = tuple[Floats, Floats]
"""The solutions of a `Sweep`, and the blocks of its covariance that lie within cells."""


@dataclass(frozen=True, eq=False)
class _Draw:
    states: list[Floats]
    beta: Floats
    """The best coefficients at these states, less the ordinary ones."""
    local_covariances: list[Floats]
    beta_variances: Floats
    """Of the coefficients as they are reported."""
    moments: dict[int, _Moments] = field(default_factory=dict)
    """Of the replicate that was last predicted."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"moments": {}}


class TypeGPosterior(Posterior):
    """The posterior under type G noise, by Gibbs sampling.

    The chain runs when a result is first asked for. It keeps `draws` sweeps, after a burn-in of
    half as many. Each keeps its moments at the nodes, so that more sites cost only interpolation.
    Leave-one-out runs a chain of half that length for each fold.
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
        inverting: deque[Future[_Moments]] = deque()
        with workers(self._hierarchy, None) as threads:
            for step in counted("Sampling", total, self._progress):
                checkpoint()
                done = sweep(self._hierarchy, chain)
                if step < self._burn_in:
                    continue
                beta, covariance = done.regression.coefficients, done.regression.covariance
                full = self.study.ordinary.coefficients + beta
                local = [design.local(r, full, covariance)[1] for r in range(len(chain.states))]
                states = [conditional.state for conditional in done.conditionals]
                kept.append(_Draw(states, beta, local, design.reported_variances(covariance)))
                # While the factor is at hand, another core finds what predictions will need.
                if len(states) == 1 and len(kept) <= self._draws_with_moments:
                    found = kept[-1], done.conditionals[0], done.solutions[0]
                    if not threads:
                        self._keep_moments(*found)
                        continue
                    inverting.append(threads.submit(self._keep_moments, *found))
                    if len(inverting) > 2:
                        inverting.popleft().result()
        for future in inverting:
            future.result()
        return kept, chain

    @property
    def _draws_with_moments(self) -> int:
        p, columns = self.model.p, self.study.design.narrow.shape[1] + 1
        size = p * (p * len(self._hierarchy.within_cells) + columns * len(self.study.mesh))
        return int(_MOST_MOMENTS / size)

    def _keep_moments(
        self, draw: _Draw, conditional: ConditionalPosterior, solutions: Floats, keep: bool = True
    ) -> _Moments:
        blocks = conditional.covariance[self._hierarchy.within_cells]
        moments = np.ascontiguousarray(solutions), blocks.reshape(len(blocks), -1)
        if keep:
            draw.moments.clear()
            draw.moments[conditional.replicate] = moments
        return moments

    def _moments(self, replicate: int, n: int) -> _Moments:
        draw = self._draws[n]
        if moments := draw.moments.get(replicate):
            return moments
        conditional = ConditionalPosterior(self._hierarchy, replicate, draw.states[replicate])
        solutions = conditional.factor.solve(np.column_stack(right_sides(conditional)))
        return self._keep_moments(draw, conditional, solutions, n < self._draws_with_moments)

    def _all_moments(self, replicate: int) -> Iterator[_Moments]:
        """Yield each draw's moments. Those that were not kept are found a few at a time."""
        for first in range(0, self._count, _DRAWS_AT_ONCE):
            checkpoint()
            batch = range(self._count)[first : first + _DRAWS_AT_ONCE]
            tasks = [functools.partial(self._moments, replicate, n) for n in batch]
            kept = all(replicate in self._draws[n].moments for n in batch)
            with nullcontext() if kept else workers(self._hierarchy, None) as threads:
                found = run_all("", tasks, threads, silent)
            yield from found

    def _predict(
        self, replicate: int, points: Floats, design: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        study, p, pattern = self.study, self.model.p, self._hierarchy.operator.squared
        targets, kept = ObservationMatrix.of_all_fields(study, points), self._hierarchy.within_cells
        # Only the upper triangle is kept, and adding its transpose counts the diagonal twice.
        halves = sparse.diags_array(np.where(pattern.rows == pattern.columns, 0.5, 1)[kept])
        selector = targets.at_points(pattern)[:, kept] @ halves
        moments = self._all_moments(replicate)
        for draw, (solutions, blocks) in zip(self._draws, moments, strict=True):
            kriged, half = targets.matrix @ solutions, (selector @ blocks).reshape(-1, p, p)
            fields = mean_at(study, replicate, kriged, draw.beta).reshape(p, -1)
            unexplained = design - kriged[:, :-1].reshape(design.shape)
            scaled = unexplained @ draw.local_covariances[replicate]
            from_means = np.einsum("itc,jtc->tij", scaled, unexplained)
            means = design @ self._local_beta(draw, replicate) + fields
            yield means, half + half.swapaxes(1, 2) + from_means

    def _local_beta(self, draw: _Draw, replicate: int) -> Floats:
        coefficients = self.study.ordinary.coefficients + draw.beta
        return self.study.design.local(replicate, coefficients, np.diag(draw.beta_variances))[0]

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
        beta = self._local_beta(draw, replicate)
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
            folds.append(Fold(replicate, members, start, (self._seed, n)))
        run = functools.partial(run_folds, study, self.model, self._nugget, residuals)
        tasks = [
            functools.partial(run, folds[at : at + _FOLDS_IN_A_TASK], self._count // 2)
            for at in range(0, len(folds), _FOLDS_IN_A_TASK)
        ]
        with workers(self._hierarchy, self._executor) as executor:
            found = np.concatenate(run_all("Leaving out", tasks, executor, self._progress), -1)
        means, variances = found[:, :, np.argsort(order)]
        return means + (study.values - residuals), variances
