"""Compares models: by AIC, by their leave-one-out scores, or by refitting without some sites."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from scipy.special import stdtr

from cofield.arrays import Flags
from cofield.checks import checked_seed, whole_number
from cofield.data import Observations, Study, as_study, transformed_variances
from cofield.errors import CofieldError
from cofield.inference.api import condition, fit
from cofield.inference.fitting.result import Fit
from cofield.inference.orders import in_order
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.posterior import LeaveOut
from cofield.inference.prediction.scores import Scores, scores_by_variable
from cofield.inference.progress import Report, run_all, silent
from cofield.models import Model

_MOST_REORDERED = 4
_SAME_SCORE = 1e-5
"""A relative difference that the optimiser's tolerance can make."""


def compare(
    study: Study | Observations,
    starts: Mapping[str, Model],
    *,
    both_orders: bool = False,
    leave_out: LeaveOut | None = "site",
    executor: Executor | None = None,
    progress: Report = silent,
    **options: Any,
) -> dict[str, Fit]:
    """Fit several models to the same data, and rank them by AIC.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    starts : mapping of str to Model
        The starting model of each fit, by a name of your choice.
    both_orders : bool, default False
        Whether to fit each model with the variables in every order, for at most four variables. The
        order is then added to each name. Starting values, nuggets, priors and whatever is fixed,
        freed or tied are given for the data's own order, and stay with their variables. A coupling
        stays with its pair of variables, and turns round with them. A conditional model keeps the
        shape of its graph, so with three variables a link may join a new pair; it is then
        estimated.
    leave_out : {"site", "observation"} or None, default "site"
        The kind of leave-one-out scores to add, or None for no scores.
    executor : concurrent.futures.Executor, optional
        Runs the fits in parallel. By default they run in turn.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.
    **options : dict
        Further arguments for `fit`.

    Returns
    -------
    dict of str to Fit
        The fits by name, with the lowest AIC first. Type G fits have no AIC, and come last.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> fits = cofield.compare(data, {"Matérn": model}, fixed=["kappa"])
    >>> fits["Matérn"].scores["field_1"].count
    40
    """
    study = as_study(study)
    if both_orders and study.data.p > _MOST_REORDERED:
        raise CofieldError(
            f"Every order of the variables can be tried for at most {_MOST_REORDERED} variables."
        )
    orders = itertools.permutations(range(study.data.p))
    tasks = {}
    for order in itertools.islice(orders, None if both_orders else 1):
        other = study.reordered(order)
        for name, start in starts.items():
            title = f"{name} ({' → '.join(other.data.variables)})" if both_orders else name
            first, own = in_order(study, start, options, order)
            tasks[title] = functools.partial(fit, other, first, leave_out=leave_out, **own)
    fits = zip(tasks, run_all("Fitting", tasks.values(), executor, progress), strict=True)
    return dict(sorted(fits, key=lambda item: math.inf if item[1].aic is None else item[1].aic))


@dataclasses.dataclass(frozen=True)
class ScoreDifference:
    """One model's mean CRPS less another's, for one variable. Print it for the verdict.

    Attributes
    ----------
    value : float
        The difference, in the variable's unit. It is negative if the first model predicts better.
    standard_error : float
        Its standard error.
    p_value : float
        The two-sided p-value of no difference, from Student's t distribution.
    """

    value: float
    standard_error: float
    p_value: float

    @property
    def verdict(self) -> str:
        """How the first model compares: "better" or "worse" if p ≤ 0.05, or "within chance"."""
        if self.p_value > 0.05:
            return "within chance"
        return "better" if self.value < 0 else "worse"

    def __str__(self) -> str:
        size = f"{self.value:+.3g} ± {self.standard_error:.2g}"
        if 1e-7 < self.standard_error < 1e7:  # both to the error's second digit
            places = max(1 - math.floor(math.log10(self.standard_error)), 0)
            size = f"{self.value:+.{places}f} ± {self.standard_error:.{places}f}"
        chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        return f"{size}, {self.verdict} ({chance})"


def crps_difference(first: Fit, second: Fit) -> dict[str, ScoreDifference]:
    """Compare the leave-one-out CRPS of two fits of the same data, observation by observation.

    The scores of neighbouring sites are dependent, as each is predicted from the other, and so are
    those of one site in several replicates. So the differences are summed in compact blocks of
    sites, and the standard error comes from the spread of those sums. It treats both fits'
    parameters as known. With few data, that favours the fit with more parameters.

    Parameters
    ----------
    first, second : Fit
        Two fits with scores of the same kind, as the option `leave_out` of `fit` gives them. They
        may have different transforms, or their variables in another order.

    Returns
    -------
    dict of str to ScoreDifference
        The first fit's CRPS minus the second's, for each variable that both have.

    Raises
    ------
    CofieldError
        If a fit has no such scores, or the two are not of the same observations.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> joint = cofield.fit(data, leave_out="observation")
    >>> apart = cofield.fit(data, independent=True, leave_out="observation")
    >>> cofield.crps_difference(joint, apart)["field_1"].standard_error > 0
    True
    """
    for each in (first, second):
        if not isinstance(each, Fit) or not any(s.crps_by_block for s in each.scores.values()):
            raise CofieldError(
                "Both fits need leave-one-out scores by block of sites: fit again with "
                'leave_out="site", or with --loo.'
            )
    if first.left_out != second.left_out:
        raise CofieldError(
            f"One fit left out each {first.left_out}, and the other each {second.left_out}: "
            "score both in the same way."
        )
    names = [name for name in first.scores if name in second.scores]
    if not names or any(first.scores[n].digest != second.scores[n].digest for n in names):
        raise CofieldError("The two fits are not of the same observations.")
    return {name: paired_difference(first.scores[name], second.scores[name]) for name in names}


def paired_difference(first: Scores, second: Scores) -> ScoreDifference:
    """Return the difference in CRPS, with its cluster-robust standard error."""
    value, sums = first.crps - second.crps, np.subtract(first.crps_by_block, second.crps_by_block)
    if len(sums) < 2:
        return ScoreDifference(value, math.inf, 1.0)
    error = math.sqrt(len(sums) * sums.var(ddof=1)) / first.count
    if abs(value) <= _SAME_SCORE * first.crps:
        return ScoreDifference(value, error, 1.0)
    statistic = abs(value) / error if error else math.inf
    return ScoreDifference(value, error, float(2 * stdtr(len(sums) - 1, -statistic)))


def hold_out(
    study: Study | Observations,
    start: Model | None = None,
    *,
    sites: int = 20,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
    **options: Any,
) -> dict[tuple[str, ...], dict[str, Scores]]:
    """Score predictions at held-out sites, with the model fitted again without them.

    This is the design of Hu, Steinsland et al. (2013). Sites that have every variable are chosen at
    random. Each variable in turn is left out there, starting with the last, and then all are left
    out together.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    start : Model, optional
        The starting model of each fit. The default is that of `fit`.
    sites : int, default 20
        The number of sites to hold out in each replicate. At most a third of those that have every
        variable are taken.
    seed : int, default 1
        The seed for the choice of sites.
    executor : concurrent.futures.Executor, optional
        Runs the fits in parallel. By default they run in turn.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.
    **options : dict
        Further arguments for `fit`.

    Returns
    -------
    dict of tuple of str to dict of str to Scores
        For each tuple of variables that was left out, the scores of each of them.

    Raises
    ------
    CofieldError
        If no replicate has three sites with every variable.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> list(cofield.hold_out(data, model, sites=5, fixed=["kappa"]))
    [('field_2',), ('field_1',), ('field_1', 'field_2')]
    """
    study = as_study(study)
    data, random = study.data, np.random.default_rng(checked_seed(seed))
    sites = whole_number("sites", sites, 1, 10**6)
    chosen = np.zeros(len(data), dtype=bool)
    for span in data.spans:
        pairs = np.unique(np.c_[data.visits[span], data.field[span]], axis=0)
        complete = np.flatnonzero(np.bincount(pairs[:, 0]) == data.p)
        picked = random.choice(complete, min(sites, len(complete) // 3), replace=False)
        chosen[span] = np.isin(data.visits[span], picked)
    if not chosen.any():
        raise CofieldError("Holding out needs at least three sites that have every variable.")
    settings = dict.fromkeys([*((i,) for i in reversed(range(data.p))), tuple(range(data.p))])
    tasks = [
        functools.partial(_held_out, study, chosen & np.isin(data.field, fields), start, options)
        for fields in settings
    ]
    names = [tuple(data.variables[i] for i in fields) for fields in settings]
    return dict(zip(names, run_all("Holding out", tasks, executor, progress), strict=True))


def _held_out(
    study: Study, held: Flags, start: Model | None, options: Mapping[str, Any]
) -> dict[str, Scores]:
    data = study.data
    rest = study.replace(data=data.subset(~held))
    result = fit(rest, start, **options)
    posterior = condition(rest.data, result)
    parts = []
    for label, span in zip(data.replicates, data.spans, strict=True):
        if len(at := span.start + np.flatnonzero(held[span])):
            covariates = {name: data.covariate_values(name)[at] for name in data.columns.covariates}
            # Holding sites out may empty a level, which is no fault of the data.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".* has no value where ")
                predicted = posterior.predict(
                    data.sites[at], covariates=covariates, replicate=label, measured=True
                )
            parts.append(predicted[data.field[at], np.arange(len(at))])
    joined = Prediction(
        *(np.hstack([getattr(p, k) for p in parts]) for k in ("means", "variances", "powers"))
    )
    known = transformed_variances(data.value[held], data.errors[held], joined.powers)
    joined = dataclasses.replace(joined, variances=joined.variances + known)
    return scores_by_variable(joined, data.subset(held))
