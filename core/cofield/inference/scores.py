"""How well held-out observations were predicted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.inference.prediction import Prediction


@dataclass(frozen=True)
class Scores:
    """Of one variable, in its own units. Errors are those of the predictive mean."""

    count: int
    mae: float
    median_ae: float
    rmse: float
    crps: float
    median_crps: float


def scores_by_variable(
    predicted: Prediction, observed: Floats, field: Indices, variables: Sequence[str]
) -> dict[str, Scores]:
    errors, crps = np.abs(predicted.mean - observed), predicted.crps(observed)
    return {
        name: Scores(
            count=int(own.sum()),
            mae=float(errors[own].mean()),
            median_ae=float(np.median(errors[own])),
            rmse=float(np.sqrt((errors[own] ** 2).mean())),
            crps=float(crps[own].mean()),
            median_crps=float(np.median(crps[own])),
        )
        for i, name in enumerate(variables)
        if (own := field == i).any()
    }
