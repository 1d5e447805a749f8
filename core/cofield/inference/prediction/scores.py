"""How well held-out observations were predicted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.inference.prediction.distribution import Prediction

_BATCHES = 4


@dataclass(frozen=True)
class Scores:
    """How well one variable was predicted, in its own unit. Lower scores are better.

    An error is the predictive mean minus the observation.

    Attributes
    ----------
    count : int
        The number of observations that were predicted.
    mae : float
        The mean absolute error.
    median_ae : float
        The median absolute error.
    rmse : float
        The root mean square error.
    crps : float
        The mean continuous ranked probability score (Gneiting and Raftery 2007).
    median_crps : float
        The median of that score.
    monte_carlo_errors : mapping of str to float
        The Monte Carlo error of each score, by name. It is empty unless a sampler was used.
    """

    count: int
    mae: float
    median_ae: float
    rmse: float
    crps: float
    median_crps: float
    monte_carlo_errors: Mapping[str, float] = field(default_factory=dict)


def scores_by_variable(
    predicted: Prediction, observed: Floats, fields: Indices, variables: Sequence[str]
) -> dict[str, Scores]:
    """Score the predictions of `observed`, separately for each variable."""
    each = np.array([predicted.mean - observed, predicted.crps(observed)])
    sds = _batch_errors(predicted, observed) if len(predicted.means) >= 2 * _BATCHES else None
    found = {}
    for i, name in enumerate(variables):
        if (own := fields == i).any():
            errors = {}
            if sds is not None:
                random = np.random.default_rng(0)
                perturbed = random.normal(each[:, own], sds[:, own], (200, 2, own.sum()))
                summaries = list(map(_summary, perturbed))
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
    """Estimate the Monte Carlo error of each prediction and its CRPS, by batch means."""
    parts = (np.array_split(a, _BATCHES) for a in (predicted.means, predicted.variances))
    batches = [Prediction(m, v, predicted.powers) for m, v in zip(*parts, strict=True)]
    found = [[batch.mean, batch.crps(observed)] for batch in batches]
    return np.asarray(np.std(found, axis=0, ddof=1) / np.sqrt(_BATCHES))
