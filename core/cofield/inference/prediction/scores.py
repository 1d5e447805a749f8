"""How well held-out observations were predicted."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from cofield.arrays import Floats, Indices
from cofield.data import Observations, forward
from cofield.globe import unit_vectors
from cofield.inference.prediction.distribution import Prediction

COVERAGE_LEVELS = 0.5, 0.8, 0.95
_BATCHES = 4
_MOST_BLOCKS = 64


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
    coverage : tuple of float, shape (3,)
        The shares of observations inside their central 50 %, 80 % and 95 % intervals.
    crps_by_block : tuple of float
        The sum of the CRPS less its mean, in each of some compact blocks of sites. From these,
        `crps_difference` finds a standard error.
    digest : str
        Identifies the observations, so that only scores of the same ones are compared.
    residuals : ndarray of shape (count,), or None
        The standardised residuals, as in `check_residuals`. Fit files leave them out.
    """

    count: int
    mae: float
    median_ae: float
    rmse: float
    crps: float
    median_crps: float
    monte_carlo_errors: Mapping[str, float] = field(default_factory=dict)
    coverage: tuple[float, ...] = ()
    crps_by_block: tuple[float, ...] = field(default=(), repr=False)
    digest: str = field(default="", repr=False)
    residuals: Floats | None = field(default=None, repr=False, compare=False)


def scores_by_variable(predicted: Prediction, data: Observations) -> dict[str, Scores]:
    """Score the predictions of `data.value`, separately for each variable."""
    observed = data.value
    each = np.array([predicted.mean - observed, predicted.crps(observed)])
    sds = _batch_errors(predicted, observed) if len(predicted.means) >= 2 * _BATCHES else None
    found = {}
    for i, name in enumerate(data.variables):
        if (own := data.field == i).any():
            errors = {}
            if sds is not None:
                random = np.random.default_rng(0)
                perturbed = random.normal(each[:, own], sds[:, own], (200, 2, own.sum()))
                summaries = list(map(_summary, perturbed))
                errors = {key: float(np.std([s[key] for s in summaries])) for key in summaries[0]}
            residuals, crps = normal_scores(predicted[own], observed[own]), each[1, own]
            used, site = np.unique(data.places[1][own], return_inverse=True)
            blocks = site_blocks(data.places[0][used], data.lonlat)[site]
            found[name] = Scores(
                int(own.sum()),
                **_summary(each[:, own]),
                monte_carlo_errors=errors,
                coverage=tuple(coverage(residuals).tolist()),
                crps_by_block=tuple(np.bincount(blocks, crps - crps.mean()).tolist()),
                digest=_digest(observed[own], blocks),
                residuals=residuals,
            )
    return found


def normal_scores(predicted: Prediction, observed: Floats) -> Floats:
    """Return Φ⁻¹(F(y)) for one variable's values y, with a random F(y) for censored zeros."""
    censored = (observed == 0) & (predicted.powers > 0)
    limit = observed[observed > 0].min() / 2 if (observed > 0).any() else 0
    at = forward(np.where(censored, limit, observed), predicted.powers)
    z = (at - predicted.means) / np.sqrt(predicted.variances + 1e-200)
    # Each tail is summed in logarithms, so that an outlier keeps its size.
    below, above = (logsumexp(log_ndtr(side), axis=0) - math.log(len(z)) for side in (z, -z))
    below[censored] += np.log(np.random.default_rng(0).random(censored.sum()))
    lower = censored | (below < above)
    return np.asarray(np.where(lower, 1, -1) * ndtri_exp(np.where(lower, below, above)))


def coverage(residuals: Floats) -> Floats:
    """Return the share of the last axis that is inside the central interval of each level."""
    sizes = np.abs(residuals)
    shares = [(sizes <= ndtri((1 + level) / 2)).mean(axis=-1) for level in COVERAGE_LEVELS]
    return np.stack(shares, axis=-1)


def site_blocks(places: Floats, lonlat: bool) -> Indices:
    """Put n distinct sites into √n compact blocks of about one size, but at most 64."""
    positions, block = unit_vectors(places) if lonlat else places, np.empty(len(places), np.intp)

    def split(members: Indices, numbers: range) -> None:
        if len(numbers) == 1:
            block[members] = numbers[0]
            return
        widest, half = np.ptp(positions[members], axis=0).argmax(), len(numbers) // 2
        members = members[np.argsort(positions[members, widest], kind="stable")]
        cut = len(members) * half // len(numbers)
        split(members[:cut], numbers[:half])
        split(members[cut:], numbers[half:])

    split(np.arange(len(places)), range(min(math.ceil(len(places) ** 0.5), _MOST_BLOCKS)))
    return block


def _digest(values: Floats, blocks: Indices) -> str:
    """Identify the values in each block, whatever their order."""
    content = np.column_stack([blocks, values])[np.lexsort([values, blocks])]
    return hashlib.sha256(content.astype("<f8").tobytes()).hexdigest()[:16]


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
