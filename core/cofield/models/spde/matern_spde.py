"""Multivariate Matérn SPDE fields (Bolin and Wallin 2020)."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import gammaln, hyp2f1

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.anisotropy import anisotropy_arguments
from cofield.models.base import Model, shared_arguments
from cofield.models.noise.types import ETA, MU
from cofield.models.parameters import Parameter, Vector
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.dependence import RHO, THETA
from cofield.models.spde.equations import Equations
from cofield.models.spde.variations import VARIATIONS
from cofield.models.theory.matern import KAPPA, SIGMA
from cofield.notation import rounded

_SIGMA = dataclasses.replace(SIGMA, help="Standard deviation, when μ = 0")
ALPHA = Parameter(
    "alpha", "α", "field", "Order, above d/2: smoothness is ν = α − d/2", 0.5, 12, default=2
)

_LEAST_NU = 1e-4


@dataclass(frozen=True, kw_only=True)
class MaternSPDE(SpdeModel):
    """Multivariate Matérn SPDE fields (Bolin and Wallin 2020).

        c_i (κ_i² − Δ)^(α_i/2) x_i = w_i,    D(θ, ρ) w = e

    The constant c_i gives field i a Matérn covariance with variance σ_i² and smoothness ν_i = α_i −
    d/2, whatever the dependence between the fields. The noise e is Gaussian or of type G.

    Parameters
    ----------
    sigma : sequence of float, shape (p,)
        σ, each field's standard deviation when μ = 0, in the unit of the field.
    kappa : sequence of float, shape (p,)
        κ, in inverse units of length. The range is √(8ν)/κ.
    alpha : sequence of float, shape (p,), optional
        The order α, above d/2 and at most 12. It may be fractional. By default 2.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.2, 0.1], rho=[0.8])
    >>> model.ranges().round(1)
    array([14.1, 28.3])
    >>> skewed = model.replace(noise="G4", mu=[1, 0], eta=[0.5, None])
    >>> skewed.moments()[0].skewness > 0
    True
    """

    family = "matern_spde"
    title = "Matérn SPDE"
    parameters = (_SIGMA, KAPPA, ALPHA, RHO, THETA, MU, ETA, *VARIATIONS)

    sigma: Vector
    kappa: Vector
    alpha: Vector = ()

    @cached_property
    def equations(self) -> Equations:
        """The matrices of operators H and N, in H(−Δ) x = N(−Δ) w. Both are diagonal."""
        kappa, alpha = np.array(self.kappa), np.array(self.alpha)
        nu = alpha - self.d / 2
        log_variance = gammaln(nu) - gammaln(alpha) - self.d / 2 * math.log(4 * math.pi)
        if self._oscillation.any():
            turn = np.sin(np.pi * self._oscillation / 2) ** 2
            log_variance += np.log(hyp2f1(self.d / 2, nu, (alpha + 1) / 2, turn))
        scale = np.exp(log_variance / 2) / (kappa**nu * self.sigma)
        nothing = np.zeros((self.p, self.p))
        return Equations(np.diag(scale), nothing, nothing, kappa, alpha, self._oscillation)

    @cached_property
    def _ranges(self) -> Floats:
        if self._oscillation.any():
            return super()._ranges
        return np.asarray(np.sqrt(8 * (np.array(self.alpha) - self.d / 2)) / self.kappa)

    @classmethod
    def resembling(cls, other: Model) -> Self:
        model = cls(
            sigma=[1.0] * other.p,
            kappa=[rounded(math.sqrt(8 * (2 - other.d / 2)) / r) for r in other.ranges()],
            **shared_arguments(other, SpdeModel) | anisotropy_arguments(other),
        )._correlated_like(other)
        return model.replace(sigma=[rounded(ratio) for ratio in other.sd() / model.sd()])

    def with_dimension(self, d: int) -> Self:
        smooth_enough = self.replace(alpha=[max(alpha, d / 2 + 0.1) for alpha in self.alpha])
        return SpdeModel.with_dimension(smooth_enough, d)

    def _at(self, position: float) -> dict[str, Any]:
        growth = np.exp(position * np.array(self.kappa_trend or 0.0))
        return {**super()._at(position), "kappa": self.kappa * growth}

    def _check_nonstationary(self) -> None:
        if set(self.alpha) != {2}:
            raise CofieldError("A non-stationary model needs α (alpha) = 2 for every field.")

    def _check_equations(self) -> None:
        for i, alpha in enumerate(self.alpha):
            if alpha < self.d / 2 + _LEAST_NU:
                raise CofieldError(
                    f"{ALPHA.label((i,))} (alpha) must exceed d/2 = {self.d / 2:g}, not "
                    f"{alpha:g}: field {i + 1} would have infinite variance."
                )
