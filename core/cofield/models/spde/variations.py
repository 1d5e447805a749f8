"""Options of the SPDE families: oscillation and non-stationarity."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.arrays import Floats
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.anisotropy import ANISOTROPY, ANISOTROPY_ANGLE, AnisotropicModel
from cofield.models.base import Model
from cofield.models.noise.driven import DrivenModel
from cofield.models.parameters import Parameter, Vector

OSCILLATION = Parameter(
    "oscillation",
    "ω",
    "field",
    "Makes the correlation oscillate, at a wavenumber near κ",
    0,
    0.95,
    optional=True,
    scale=0.225,
)
KAPPA_TREND = Parameter(
    "kappa_trend",
    "δκ",
    "field",
    "The log of a field's own κ changes by ±δκ across the region",
    -5,
    5,
    optional=True,
    scale=0.5,
)
RHO_TREND = Parameter(
    "rho_trend",
    "δρ",
    "pair",
    "ρ runs from ρ − δρ to ρ + δρ across the region",
    -1e3,
    1e3,
    optional=True,
    scale=1.5,
)
TREND_ANGLE = Parameter(
    "trend_angle",
    "ψ",
    "number",
    "Direction in which the parameters change, in radians from the first axis",
    -1e3,
    1e3,
    optional=True,
    scale=math.pi / 2,
)
VARIATIONS = ANISOTROPY, ANISOTROPY_ANGLE, OSCILLATION, KAPPA_TREND, RHO_TREND, TREND_ANGLE
_MOST_LOCALS = 8


@dataclass(frozen=True, kw_only=True)
class VariedModel(DrivenModel, AnisotropicModel):
    """A model with optional anisotropy, oscillation and non-stationarity.

    Parameters
    ----------
    oscillation : sequence of float, shape (p,), optional
        ω, from 0 to 0.95, turns a Matérn filter κ² − Δ into |κ² exp(iπω) − Δ|, which makes the
        correlation oscillate. By default there is no oscillation.
    kappa_trend : sequence of float, shape (p,), optional
        δκ makes the model non-stationary: a field's own κ becomes κ exp(t δκ), where t runs from −1
        to 1 across the region. By default κ is constant.
    rho_trend : sequence of float, shape (p(p − 1)/2,), optional
        δρ makes the model non-stationary: ρ becomes ρ + t δρ. By default ρ is constant.
    trend_angle : float, optional
        The direction in which t grows, in radians from the first axis. By default 0.
    """

    oscillation: Vector | None = None
    kappa_trend: Vector | None = None
    rho_trend: Vector | None = None
    trend_angle: float | None = None

    @cached_property
    def stationary(self) -> bool:
        """Whether the parameters are constant in space. If not, the methods describe `local(0)`."""
        return all(getattr(self, q.key) is None for q in varying_parameters(self))

    def local(self, position: float) -> Self:
        if not -1 <= position <= 1:
            raise CofieldError(f"position must be from -1 to 1, not {show(position)}.")
        if self.stationary:
            return self
        if (local := self._locals.get(position)) is None:
            local = self.replace(**self._at(position), **no_variation(self))
            if len(self._locals) < _MOST_LOCALS:
                self._locals[position] = local
        return local

    @cached_property
    def _locals(self) -> dict[float, Self]:
        """The first local models that were made. Their theory is asked for again."""
        return {}

    @abstractmethod
    def _at(self, position: float) -> dict[str, Any]:
        """The parameters that vary in space, at `position`."""

    @abstractmethod
    def _check_nonstationary(self) -> None:
        """Raise unless the operators are of order 2, which gives a sparse precision."""

    def _check_locally(self) -> None:
        if not self.stationary:
            self._check_nonstationary()
            for position in (-1, -0.5, 0.5, 1):
                try:
                    self.local(position)
                except CofieldError as error:
                    raise CofieldError(
                        f"At position {position:g} across the region: {error}"
                    ) from None

    @property
    def _oscillation(self) -> Floats:
        return np.array(self.oscillation or [0.0] * self.p)


def varying_parameters(model: Model) -> list[Parameter]:
    """The parameters that let others change across the region."""
    return [parameter for parameter in model.parameters if parameter.key.endswith("_trend")]


def no_variation(model: Model) -> dict[str, None]:
    """The arguments that make `model` stationary."""
    return dict.fromkeys(q.key for q in (*varying_parameters(model), TREND_ANGLE))
