"""Named summaries and draws at any number of points, computed in bounded memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.arrays import Array, Floats
from cofield.checks import checked_seed, whole_number
from cofield.inference.prediction.posterior import MOST_DRAWS, Posterior
from cofield.inference.prediction.summaries import Summaries
from cofield.inference.progress import Report, chunks, silent


@dataclass(frozen=True)
class Layers:
    """What to predict: the summaries, and then `samples` draws of each variable."""

    summaries: Summaries
    samples: int = 0
    seed: int = 1
    measured: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", whole_number("samples", self.samples, 0, MOST_DRAWS))
        checked_seed(self.seed)

    @property
    def names(self) -> list[str]:
        """The names, in the order of the rows of `predict`."""
        numbers, variables = range(1, self.samples + 1), self.summaries.variables
        return self.summaries.names + [f"{name}_sample_{n}" for n in numbers for name in variables]

    def predict(
        self,
        posterior: Posterior,
        points: Floats,
        covariates: Mapping[str, Array],
        replicate: object,
        progress: Report = silent,
    ) -> Floats:
        """Return a row for each name. Each draw is one field over all the points."""
        study, count = posterior.study, len(self.summaries.names)
        given: dict[str, Any] = {"replicate": replicate, "measured": self.measured}
        found = np.empty((len(self.names), len(points)))
        if self.samples:  # first, as only the draws can be refused for their size
            found[count:] = posterior.sample(
                points,
                self.seed,
                covariates=covariates,
                count=self.samples,
                progress=progress,
                **given,
            ).reshape(-1, len(points))
        # A prediction has one component for each draw of the noise's variances.
        components = len(posterior.variance_weights(points[:1], replicate=replicate))
        width = study.data.p * (components + study.design.narrow.shape[1])
        for at in chunks("Predicting", len(points), width, progress):
            known = {name: values[at] for name, values in covariates.items()}
            predicted = posterior.predict(points[at], covariates=known, **given)
            # Absurd covariates overflow under a transform. Callers give a notice about those.
            with np.errstate(over="ignore", invalid="ignore"):
                found[:count, at] = self.summaries.values(predicted)
        return found
