"""How well held-out observations were predicted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.inference.prediction.distribution import Prediction

_BATCHES = 4


@dataclass(frozen=True)
class Scores:
    """Of one variable, in its own units. Errors are those of the predictive mean."""

    count: int
    mae: float
    median_ae: float
    rmse: float
    crps: float
    median_crps: float
    monte_carlo_errors: Mapping[str, float] = field(default_factory=dict)
    """By score, where the predictions come from a sampler."""


def scores_by_variable(
    predicted: Prediction, observed: Floats, fields: Indices, variables: Sequence[str]
) -> dict[str, Scores]:
    each = np.array([predicted.mean - observed, predicted.crps(observed)])
    wobble = _batch_errors(predicted, observed) if len(predicted.means) >= 2 * _BATCHES else None
    found = {}
    for i, name in enumerate(variables):
        if (own := fields == i).any():
            errors = {}
            if wobble is not None:
                random = np.random.default_rng(0)
                shaken = random.normal(each[:, own], wobble[:, own], (200, 2, own.sum()))
                summaries = list(map(_summary, shaken))
                errors = {key: float(np.std([s[key] for s in summaries])) for key in summaries[0]}
            summary = _summary(each[:, own])
            found[name] = Scores(int(own.sum()), **summary, monte_carlo_errors=errors)
    return found


def _summary(each: Floats) -> dict[str, float]:
    errors, crps = np.abs(each)
    return {
        "mae": float(errors.mean()),
        "median_ae": float(np.median(errors)),
        "rmse": float(np.sqrt((errors**2).mean())),
        "crps": float(crps.mean()),
        "median_crps": float(np.median(crps)),
    }


def _batch_errors(predicted: Prediction, observed: Floats) -> Floats:
    """Of each observation's error and CRPS, from consecutive batches of the draws."""
    parts = zip(
        *(np.array_split(a, _BATCHES) for a in (predicted.means, predicted.variances)), strict=True
    )
    batches = [Prediction(means, variances, predicted.powers) for means, variances in parts]
    found = [[batch.mean, batch.crps(observed)] for batch in batches]
    return np.asarray(np.std(found, axis=0, ddof=1) / np.sqrt(_BATCHES))
