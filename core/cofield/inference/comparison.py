"""Compares models: by AIC and leave-one-out, or by refitting without some sites."""

import functools
import itertools
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from cofield.arrays import Flags
from cofield.checks import checked_seed, whole_number
from cofield.data import Observations, Study, as_study
from cofield.errors import CofieldError
from cofield.inference.api import condition, fit
from cofield.inference.fitting.result import Fit
from cofield.inference.fitting.start import starting_point
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.scores import Scores, scores_by_variable
from cofield.inference.progress import Report, run_all, silent
from cofield.models import Model

_MOST_REORDERED = 4


def compare(
    study: Study | Observations,
    starts: Mapping[str, Model],
    *,
    both_orders: bool = False,
    leave_out: str | None = "site",
    executor: Executor | None = None,
    progress: Report = silent,
    **options: Any,
) -> dict[str, Fit]:
    """Fit each of `starts`, with `options` for `fit`; the lowest AIC comes first.

    With `both_orders`, each is also fitted with the variables in every other order.
    """
    study = as_study(study)
    if both_orders and study.data.p > _MOST_REORDERED:
        raise CofieldError(f"Every order is tried for at most {_MOST_REORDERED} variables.")
    orders = itertools.permutations(range(study.data.p))
    tasks = {}
    for n, order in enumerate(itertools.islice(orders, None if both_orders else 1)):
        other = study.reordered(order)
        own = dict(options)
        if own.get("nuggets") is not None:
            own["nuggets"] = [own["nuggets"][i] for i in order]
        for name, start in starts.items():
            title = f"{name} ({' → '.join(other.data.variables)})" if both_orders else name
            first = starting_point(other, start)[0] if n else start
            tasks[title] = functools.partial(fit, other, first, leave_out=leave_out, **own)
    fits = zip(tasks, run_all("Fitting", tasks.values(), executor, progress), strict=True)
    return dict(sorted(fits, key=lambda item: math.inf if item[1].aic is None else item[1].aic))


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
    """The settings of Hu, Steinsland et al. (2013), by the variables that each leaves out.

    In each replicate, `sites` sites that have every variable are chosen, but at most a third of
    them. The last variable is left out there, then each other, then all. Each setting is fitted
    anew, with `options` for `fit`.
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
            covariates = dict(zip(data.columns.covariates, data.covariates[at].T, strict=True))
            predicted = posterior.predict(
                data.sites[at], covariates=covariates, replicate=label, measured=True
            )
            parts.append(predicted[data.field[at], np.arange(len(at))])
    joined = Prediction(
        *(np.hstack([getattr(p, k) for p in parts]) for k in ("means", "variances", "powers"))
    )
    return scores_by_variable(joined, data.value[held], data.field[held], data.variables)
