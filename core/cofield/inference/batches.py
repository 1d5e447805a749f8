"""Many fits or likelihoods at once, in turn or on any `concurrent.futures.Executor`."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Flags, Floats
from cofield.checks import checked_seed, finite_array, show, whole_number
from cofield.errors import CofieldError
from cofield.inference.fitting import condition, fit
from cofield.inference.gaussian import GaussianPosterior
from cofield.inference.nuggets import checked_nuggets, split_nuggets
from cofield.inference.observations import Observations
from cofield.inference.prediction import Prediction
from cofield.inference.progress import Report, silent
from cofield.inference.result import Fit
from cofield.inference.running import run_all
from cofield.inference.scores import Scores, scores_by_variable
from cofield.inference.start import starting_point
from cofield.inference.study import Study, as_study
from cofield.inference.unknowns import all_knobs, named_knobs, value_of
from cofield.linalg import one_blas_thread
from cofield.models import Model
from cofield.models.parameters import Vector
from cofield.models.tuning import Knob

_MOST_REORDERED = 4


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood over two parameters, with the others held."""

    names: tuple[str, str]
    x: Floats
    y: Floats
    log_likelihood: Floats
    """Of shape (len(y), len(x)); NaN where there is no valid model."""


def likelihood_surface(
    study: Study | Observations,
    model: Model,
    nuggets: Vector,
    names: tuple[str, str],
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    form: str | None = None,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Surface:
    """Over the values `x` and `y` of the two named parameters; by default 21 around each."""
    study = as_study(study)
    study = study.replace(method=study.method_for(model))
    if model.driving_noise.groups:
        raise CofieldError(
            "The log-likelihood of type G noise is not known: map a Gaussian model's."
        )
    tau = np.array(checked_nuggets(nuggets, model.p))
    knobs = [knob for name in names for knob in named_knobs(all_knobs(study, model, form), name)]
    if len(knobs) != 2 or knobs[0] == knobs[1]:
        raise CofieldError(f"A surface needs two different single parameters, not {show(names)}.")
    across, up = (
        _around(knob, value_of(knob, model, tau))
        if given is None
        else finite_array(knob.name, given).ravel()
        for knob, given in zip(knobs, (x, y), strict=True)
    )
    tasks = [
        functools.partial(_surface_row, study, model, tau, knobs, across, float(v)) for v in up
    ]
    rows = run_all("Mapping the likelihood", tasks, executor, progress)
    return Surface((knobs[0].name, knobs[1].name), across, up, np.array(rows))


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


def _around(knob: Knob, value: float) -> Floats:
    span, least, most = knob.span, knob.parameter.low, knob.parameter.high
    if span.log and value > 0:
        return np.geomspace(max(value / 5, least), min(value * 5, most), 21)
    reach = (span.high - span.low) / 4
    return np.linspace(max(value - reach, least), min(value + reach, most), 21)


def _surface_row(
    study: Study, model: Model, nuggets: Floats, knobs: Sequence[Knob], across: Floats, up: float
) -> list[float]:
    def height(value: float) -> float:
        values, tau = split_nuggets({knobs[0]: value, knobs[1]: up}, nuggets)
        try:
            return GaussianPosterior(study, model.tuned(values), tau).log_likelihood
        except CofieldError:
            return math.nan

    with one_blas_thread():
        return [height(float(value)) for value in across]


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
