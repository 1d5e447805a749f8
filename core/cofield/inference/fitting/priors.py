"""Priors for posterior modes. The mode is taken with positive parameters on the log scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cofield.arrays import Floats
from cofield.checks import one_of, show
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import FreeParameters, value_of
from cofield.models import Model

PriorName = Literal["none", "hu", "pc"]
PRIORS: tuple[PriorName, ...] = get_args(PriorName)
LogPrior = Callable[[Model, Floats], float]
"""A log density of the model and the nuggets, up to a constant."""

_VAGUE_LOG_SD = 10
_VAGUE_SCALES = 200


@dataclass(frozen=True, kw_only=True)
class PCPrior:
    """The penalised complexity prior of Fuglstad, Simpson, Lindgren and Rue (2019).

    For each field, range^(−d/2), the standard deviation and the nugget are exponential, with

        P(its range < range) = P(its sd > sd) = P(its nugget > nugget) = probability.

    Parameters
    ----------
    range : float or tuple of p floats, optional
        A value that the range is unlikely to be below, in the coordinates' unit (km for longitude
        and latitude). The default is a fiftieth of the region's size.
    sd : float or tuple of p floats, optional
        A standard deviation that is unlikely to be exceeded, in the unit of the transformed
        variable. The default is three times `Study.spread`.
    nugget : float or tuple of p floats, optional
        The same for the nugget's standard deviation. The default is `Study.spread`.
    probability : float, default 0.05
        The probability of each of those events.

    Examples
    --------
    >>> import cofield
    >>> cofield.PCPrior(range=10, sd=(2, 5)).probability
    0.05
    """

    range: float | tuple[float, ...] | None = None
    sd: float | tuple[float, ...] | None = None
    nugget: float | tuple[float, ...] | None = None
    probability: float = 0.05

    def log_density(self, study: Study) -> LogPrior:
        """Build the log prior density for a study, with the parameters on the log scale.

        Parameters
        ----------
        study : Study
            The data, which set the default limits.

        Returns
        -------
        callable
            A function of a model and its nuggets that gives the log density, up to a constant.

        Raises
        ------
        CofieldError
            If a limit is not positive, or `probability` is not between 0 and 1.
        """
        if not 0 < self.probability < 1:
            raise CofieldError(
                f"probability must lie between 0 and 1, not {show(self.probability)}."
            )
        defaults = {
            "range": study.scales.size / 50,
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


Prior = PriorName | PCPrior | LogPrior | None


def log_prior(prior: Prior, study: Study, parameters: FreeParameters) -> LogPrior | None:
    """Return the log density that `prior` stands for, or None for no prior."""
    if isinstance(prior, PCPrior):
        return prior.log_density(study)
    if prior is None or callable(prior):
        return prior
    name = one_of("prior", prior, PRIORS)
    if name != "hu":
        return PCPrior().log_density(study) if name == "pc" else None
    scalars = [
        each.scalar for each in parameters.free if not (each.is_nugget or each.is_correlation)
    ]

    def vague(model: Model, nuggets: Floats) -> float:
        """Log-normal or normal, with mean 0 and a large variance (Hu et al. 2013)."""
        total = 0.0
        for scalar in scalars:
            value, width = value_of(scalar, model, nuggets), _VAGUE_SCALES * scalar.scale
            total -= (math.log(value) / _VAGUE_LOG_SD if scalar.log else value / width) ** 2 / 2
        return total

    return vague
