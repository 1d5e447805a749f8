"""Checks of the leave-one-out residuals: their quantiles, and the coverage of intervals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from cofield.arrays import Flags, Floats, Indices
from cofield.checks import checked_seed, one_of
from cofield.data import Observations, Study, mean_remover
from cofield.inference.api import condition, resolved
from cofield.inference.checking.draws import observation_draws
from cofield.inference.checking.envelopes import DRAWS, LEVEL, Envelope
from cofield.inference.fitting.result import Fit, nugget_of
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.prediction.posterior import LEAVE_OUT, LeaveOut
from cofield.inference.prediction.scores import COVERAGE_LEVELS, coverage, normal_scores
from cofield.inference.progress import Progress, Report, silent
from cofield.inference.solvers.dense import DenseSolver
from cofield.inference.solvers.selection import choose_method
from cofield.inference.solvers.vecchia.solver import VecchiaSolver
from cofield.models import Model, Nugget, Vector

_MOST_QUANTILES = 300
_MOST_NAMED = 5
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class ResidualCheck:
    """The leave-one-out residuals of one variable. Print it for a summary.

    A residual is Φ⁻¹(F(y)), where F is the distribution of the observation y given the others. If
    the model is right it is standard normal, whatever the transform and the noise. For a Gaussian
    model it is the error on the transformed scale, divided by its standard deviation.

    Attributes
    ----------
    indices : ndarray of int, shape (n,)
        The variable's entries in `study.data`, which has their `sites`.
    residuals : ndarray, shape (n,)
        The residuals. They are positive where the observation is above its prediction.
    normal_quantiles, quantiles : ndarray, shape (m,)
        The points of a Q–Q plot. Of more than 300 residuals, the tails and a selection are given.
    lower, upper : ndarray, shape (m,)
        A simultaneous 95 % band for `quantiles`, which allows for the residuals' dependence.
    p_value : float
        The share of simulated data sets that stray as far as `quantiles`, in steps of 0.005.
    coverage : mapping of float to float
        For the levels 0.5, 0.8 and 0.95, the share of observations in their central intervals.
    coverage_range : mapping of float to (float, float)
        For each level, the range of that share in 95 % of the simulated data sets.
    rows : ndarray of int, shape (n,)
        The row of the table that each residual comes from.
    """

    indices: Indices
    residuals: Floats
    normal_quantiles: Floats
    quantiles: Floats
    lower: Floats
    upper: Floats
    p_value: float
    coverage: Mapping[float, float]
    coverage_range: Mapping[float, tuple[float, float]]
    rows: Indices

    @property
    def outside(self) -> Flags:
        """Which of the `quantiles` lie outside the band."""
        return (self.quantiles < self.lower) | (self.quantiles > self.upper)

    def __str__(self) -> str:
        moments = f"Mean {self.residuals.mean():z.2f}, sd {self.residuals.std():.2f}."
        verb = "leaves" if self.outside.any() else "stays inside"
        band = f"the simultaneous {100 * LEVEL:g} % band (p = {self.p_value:.3f})"
        covered = (
            f"{100 * level:g} % intervals cover {100 * self.coverage[level]:.1f} %, where "
            f"{100 * low:.1f} to {100 * high:.1f} % are expected."
            for level, (low, high) in self.coverage_range.items()
        )
        return "\n".join([f"{moments} The Q–Q plot {verb} {band}.", *covered, *self._outliers()])

    def _outliers(self) -> list[str]:
        """Name the residuals that a right model would give in at most one data set in twenty."""
        sizes = np.abs(self.residuals)
        count = int((sizes > -ndtri((1 - LEVEL) / 2 / len(sizes))).sum())
        worst = np.argsort(-sizes)[: min(count, _MOST_NAMED)]
        named = ", ".join(f"{self.residuals[n]:+.1f} in row {self.rows[n]}" for n in worst)
        more = f", and {count - len(worst):,} more" * (count > len(worst))
        return [f"Too large for chance, so check for mistakes: {named}{more}."] if count else []


def check_residuals(
    study: Study | Observations,
    model: Model | Fit,
    nuggets: Vector | None = None,
    *,
    nugget_correlation: Vector | float | None = None,
    leave_out: LeaveOut = "site",
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> dict[str, ResidualCheck]:
    """Check whether a model predicts each observation from the others as well as it claims.

    Neighbouring residuals are correlated, so the band and the expected coverage come from the
    residuals of 299 simulated data sets. Under type G noise those are of the model with Gaussian
    noise, which makes both approximate. The parameters are taken as known, so a model that was
    fitted to these data passes more often than the level says.

    Under a Box–Cox λ > 0, a zero stands for any value below half the smallest positive value. Its
    probability integral transform F(y) is drawn uniformly between 0 and the probability of such a
    value, with a fixed seed.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are set up as the fit's were if `model` is a fit, and otherwise
        with the defaults of `Study`.
    model : Model or Fit
        The model to check.
    nuggets : sequence of float, shape (p,), optional
        The standard deviations of the measurement errors, in the units of the transformed
        variables. They are required with a model, and default to a fit's own.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. The default is a fit's own, and otherwise 0.
    leave_out : {"site", "observation"}, default "site"
        Whether to leave out all values at a site in a replicate together, or one at a time.
    seed : int, default 1
        The seed of the simulated data sets, and of the sampler for type G noise.
    executor : concurrent.futures.Executor, optional
        Runs the leave-one-out chains of type G noise. By default threads do.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    dict of str to ResidualCheck
        The checks by variable.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> check = cofield.check_residuals(data, model, [0.3, 0.3])["field_1"]
    >>> check.residuals.shape, list(check.coverage)
    ((40,), [0.5, 0.8, 0.95])
    """
    study, model, nugget = resolved(study, model, nuggets, nugget_correlation)
    by, data = one_of("leave_out", leave_out, LEAVE_OUT), study.data
    posterior = condition(
        study,
        model,
        nugget.sds,
        nugget_correlation=nugget.correlation,
        seed=seed,
        executor=executor,
        progress=progress,
    )
    predicted = posterior.leave_one_out(by)
    residuals = {
        name: normal_scores(predicted[own], data.value[own])
        for i, name in enumerate(data.variables)
        if (own := data.field == i).any()
    }
    if not isinstance(posterior, GaussianPosterior):
        posterior = _with_gaussian_noise(study, model, nugget)
    return _checks(posterior, residuals, by, seed, progress)


def check_scored(
    study: Study, found: Fit, seed: int, progress: Report = silent
) -> dict[str, ResidualCheck]:
    """Return `check_residuals` of a fit that was just scored, without leaving out again."""
    residuals = {name: s.residuals for name, s in found.scores.items() if s.residuals is not None}
    gaussian = _with_gaussian_noise(study, found.model, nugget_of(found))
    return _checks(gaussian, residuals, str(found.left_out), seed, progress)


def _with_gaussian_noise(study: Study, model: Model, nugget: Nugget) -> GaussianPosterior:
    """Condition the model with Gaussian noise, by the method that its own noise needs."""
    gaussian = model.with_noise("gaussian")
    if choose_method(study, gaussian) != choose_method(study, model):
        study = study.replace(method="mesh")
    return GaussianPosterior(study, gaussian, nugget)


def _checks(
    gaussian: GaussianPosterior,
    residuals: Mapping[str, Floats],
    by: str,
    seed: int,
    progress: Report,
) -> dict[str, ResidualCheck]:
    """Check each variable's `residuals` against those of data that are drawn from `gaussian`."""
    data = gaussian.study.data
    indices = {name: np.flatnonzero(data.field == data.variables.index(name)) for name in residuals}
    ranks = {name: _ranks(len(own)) for name, own in indices.items()}
    drawn: dict[str, list[Floats]] = {name: [] for name in residuals}
    for batch in simulated_residuals(gaussian, by, DRAWS, seed, progress):
        for name, at in indices.items():
            ordered = np.sort(batch[at].T)
            drawn[name].append(np.hstack([ordered[:, ranks[name]], coverage(ordered)]))
    found = {}
    for name, own in residuals.items():
        curves, shares = np.split(np.vstack(drawn[name]).T, [len(ranks[name])])
        envelope, quantiles = Envelope(curves), np.sort(own)[ranks[name]]
        ranges = np.quantile(shares, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1, method="weibull")
        found[name] = ResidualCheck(
            indices=indices[name],
            residuals=own,
            normal_quantiles=ndtri((ranks[name] + 5 / 8) / (len(own) + 1 / 4)),  # Blom's positions
            quantiles=quantiles,
            lower=envelope.lower,
            upper=envelope.upper,
            p_value=envelope.p_value(quantiles),
            coverage=dict(zip(COVERAGE_LEVELS, coverage(own).tolist(), strict=True)),
            coverage_range=dict(zip(COVERAGE_LEVELS, map(tuple, ranges.T.tolist()), strict=True)),
            rows=data.rows[indices[name]],
        )
    return found


def simulated_residuals(
    gaussian: GaussianPosterior, by: str, count: int, seed: int, progress: Report = silent
) -> Iterator[Floats]:
    """Yield the residuals of `count` data sets from the model, as batches of columns."""
    study, solver = gaussian.study, gaussian.solver
    design, rows = study.design, np.arange(len(study.data))
    covariance = gaussian.leave_out_covariance(study.data.visits if by == "site" else rows)
    sds = np.sqrt(covariance.diagonal().clip(1e-200))[:, None]
    weighted = solver.solve(design.narrow) if len(design) else design.narrow
    without_mean = mean_remover(design.widened(design.narrow, rows), design.widened(weighted, rows))
    random, step = (
        np.random.default_rng([checked_seed(seed), 4]),
        max(1, _VALUES_AT_ONCE // len(rows)),
    )
    for done in range(0, count, step):
        size = min(step, count - done)

        def tick(share: float, done: int = done, size: int = size) -> None:
            progress(
                Progress("Simulating the residuals", 1 + done + int(share * size), steps=count)
            )

        if isinstance(solver, DenseSolver | VecchiaSolver):
            tick(0)
            draws = solver.weighted_draws(size, random)
        else:
            draws = solver.solve(
                observation_draws(study, gaussian.model, solver.nugget, rows, size, random, tick)
            )
        yield covariance @ without_mean(draws) / sds


def _ranks(count: int) -> Indices:
    """Choose the order statistics to plot: all of a few, or those evenly spread along the axis."""
    if count <= _MOST_QUANTILES:
        return np.arange(count)
    limit = ndtri(0.5 / count)
    shares = ndtr(np.linspace(limit, -limit, _MOST_QUANTILES))
    return np.unique((shares * count).astype(np.intp))
