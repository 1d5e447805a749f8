"""Which summaries of a prediction are wanted, and what their columns or layers are called."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats
from cofield.checks import finite_array, show
from cofield.data import find_name
from cofield.errors import CofieldError

if TYPE_CHECKING:
    from cofield.inference.prediction.area_means import AreaMeans
    from cofield.inference.prediction.distribution import Prediction

Thresholds: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
"""Values that each go with every variable, or the values of some variables by name."""


@dataclass(frozen=True)
class Summaries:
    """Each variable's mean, sd and median, then any quantiles, then any exceedances.

    The names add only letters, digits and underscores to the variable's, so that every format
    takes them: zinc_mean, zinc_q05, zinc_q97_5, zinc_above_500, zinc_above_minus_0_5.
    """

    variables: tuple[str, ...]
    quantiles: tuple[float, ...] = ()
    above: tuple[tuple[int, float], ...] = ()
    """Pairs of a variable's index and a threshold."""

    @classmethod
    def of(
        cls, variables: Sequence[str], quantiles: ArrayLike = (), above: Thresholds = ()
    ) -> Summaries:
        """Check what a user asked for."""
        shares = _distinct("quantiles", quantiles)
        if wrong := [share for share in shares if not 0 < share < 1]:
            raise CofieldError(
                f"A quantile's probability lies between 0 and 1, such as 0.95, not {wrong[0]:g}."
            )
        pairs = set()
        asked = above if isinstance(above, Mapping) else dict.fromkeys(variables, above)
        for name, values in asked.items():
            if (found := find_name(name, variables)) is None:
                raise CofieldError(
                    f"There is a threshold for {show(name)}, but the variables are "
                    f"{', '.join(map(show, variables))}."
                )
            pairs |= {(variables.index(found), value) for value in _distinct("above", values)}
        return cls(tuple(variables), shares, tuple(sorted(pairs)))

    @property
    def probabilities(self) -> list[str]:
        """The names of the exceedances, which alone are not in their variable's unit."""
        return [f"{self.variables[i]}_above_{_spelt(Decimal(repr(x)))}" for i, x in self.above]

    @property
    def names(self) -> list[str]:
        """The names, in the order of the rows of `values`."""
        percents = [100 * Decimal(repr(share)) for share in self.quantiles]
        groups = ("mean", "sd", "median"), [f"q{'0' * (x < 10)}{_spelt(x)}" for x in percents]
        own = [f"{name}_{kind}" for group in groups for name in self.variables for kind in group]
        return own + self.probabilities

    def values(self, predicted: Prediction | AreaMeans) -> Floats:
        """Summarise a prediction whose first axis is the variable, with a row for each name."""
        quantiles = [predicted.quantile(share) for share in self.quantiles]
        groups = (predicted.mean, predicted.sd, predicted.median), quantiles
        rows = [each[i] for group in groups for i in range(len(self.variables)) for each in group]
        return np.array(rows + [predicted[i].exceedance(x) for i, x in self.above])

    def columns(self, predicted: Prediction | AreaMeans) -> dict[str, Floats]:
        """Return the rows of `values` by name."""
        return dict(zip(self.names, self.values(predicted), strict=True))


def _distinct(name: str, values: ArrayLike) -> tuple[float, ...]:
    return tuple(dict.fromkeys((finite_array(name, values).ravel() + 0.0).tolist()))


def _spelt(number: Decimal) -> str:
    return f"{number.normalize():f}".replace("-", "minus_").replace(".", "_")
