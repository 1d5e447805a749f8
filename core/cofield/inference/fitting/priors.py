"""Priors for posterior modes. The mode is taken with positive parameters on the log scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.checks import one_of, show
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import FreeParameters, value_of
from cofield.models import NUGGET, Model

PRIORS = ("none", "hu", "pc")
LogPrior = Callable[[Model, Floats], float]
"""Of the model and the nuggets, up to a constant."""

_VAGUE_LOG_SD = 10
_VAGUE_SCALES = 200


@dataclass(frozen=True, kw_only=True)
class PCPrior:
    """Penalised complexity (Fuglstad, Simpson, Lindgren and Rue 2019), for each field:
    P(its range < `range`) = P(its sd > `sd`) = P(its nugget > `nugget`) = `probability`.

    Each is one number, or one per field. They default to a fiftieth of the region's size, three
    times the variable's spread, and that spread.
    """

    range: float | tuple[float, ...] | None = None
    sd: float | tuple[float, ...] | None = None
    nugget: float | tuple[float, ...] | None = None
    probability: float = 0.05

    def log_density(self, study: Study) -> LogPrior:
        if not 0 < self.probability < 1:
            raise CofieldError(
                f"probability must lie between 0 and 1, not {show(self.probability)}."
            )
        defaults = {
            "range": study.coordinates.region.size / 50,
            "sd": 3 * study.spread,
            "nugget": study.spread,
        }
        limits = []
        for key, default in defaults.items():
            given = getattr(self, key)
            limits.append(np.asarray(default if given is None else given, np.float64))
            if limits[-1].shape not in ((), (study.data.p,)) or not (limits[-1] > 0).all():
                raise CofieldError(
                    f"{key} must be a positive number, or one per field, not {show(given)}."
                )

        def log_density(model: Model, nuggets: Floats) -> float:
            # Each of these is exponential a priori.
            shortness = (limits[0] / model.ranges()) ** (model.d / 2)
            sizes = np.r_[shortness, model.sd() / limits[1], nuggets / limits[2] + 1e-300]
            return float((np.log(sizes) + math.log(self.probability) * sizes).sum())

        return log_density


Prior = str | PCPrior | LogPrior | None


def log_prior(prior: Prior, study: Study, unknowns: FreeParameters) -> LogPrior | None:
    if isinstance(prior, PCPrior):
        return prior.log_density(study)
    if prior is None or callable(prior):
        return prior
    name = one_of("prior", prior, PRIORS)
    if name != "hu":
        return PCPrior().log_density(study) if name == "pc" else None
    scalars = [axis.scalar for axis in unknowns.axes if axis.scalar.parameter != NUGGET]

    def vague(model: Model, nuggets: Floats) -> float:
        """Log-normal or normal, with mean 0 and a large variance (Hu et al. 2013)."""
        total = 0.0
        for scalar in scalars:
            value, width = value_of(scalar, model, nuggets), _VAGUE_SCALES * scalar.scale
            total -= (math.log(value) / _VAGUE_LOG_SD if scalar.log else value / width) ** 2 / 2
        return total

    return vague
