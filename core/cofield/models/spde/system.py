"""Systems of SPDEs (Hu et al. 2013), with the mixing and noise of Bolin and Wallin (2020)."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.checks import one_of
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.base import Model, shared_arguments
from cofield.models.noise.types import ETA, MU
from cofield.models.parameters import Matrix, Parameter, Vector, pairs
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.dependence import RHO, THETA
from cofield.models.spde.equations import Equations
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.variations import VARIATIONS
from cofield.models.theory.radial import SHARPEST_ANGLE
from cofield.notation import rounded

B = Parameter("b", "b", "matrix", "Weight of field j in equation i", -1e18, 1e18)
KAPPA = Parameter(
    "kappa",
    "κ",
    "matrix",
    "Inverse length of field j in equation i",
    0,
    1e9,
    length_power=-1,
    log=True,
)
ALPHA = Parameter(
    "alpha", "α", "matrix", "Order of field j in equation i", 0, 2, choices=(0, 2), default=2
)
NOISE_ALPHA = Parameter("noise_alpha", "αₙ", "field", "Order of a noise; 0 is white", 0, 8)
NOISE_KAPPA = dataclasses.replace(
    KAPPA, key="noise_kappa", symbol="κₙ", shape="field", help="Inverse length of a Matérn noise"
)
B_TREND = Parameter(
    "b_trend",
    "δb",
    "matrix",
    "b runs from b − δb to b + δb across the region",
    -1e18,
    1e18,
    optional=True,
)

_LEAST_KAPPA = 1e-9


@dataclass(frozen=True, kw_only=True)
class System(SpdeModel):
    """A system of SPDEs (Hu, Simpson, Lindgren and Rue 2013).

        Σ_j b_ij (κ_ij² − Δ)^(α_ij/2) x_j = (κ_ni² − Δ)^(−α_ni/2) w_i,    D(θ, ρ) w = e

    With ρ = 0 and Gaussian noise e it is their model. The mixing D and the type G noise are those
    of Bolin and Wallin (2020). The form is "triangular" if b is lower triangular, and otherwise
    "full". A system that is singular, or has infinite variance, is refused.

    Parameters
    ----------
    b : nested sequence of float, shape (p, p)
        The weight of field j in equation i. A larger b_ii makes field i smaller, and a negative
        b_ij/b_ii correlates fields i and j positively.
    kappa : nested sequence of float, shape (p, p)
        κ_ij, in inverse units of length. A larger κ_ii shortens the range of field i.
    alpha : nested sequence of {0, 2}, shape (p, p), optional
        The order α_ij of each operator. By default 2.
    noise_alpha : sequence of float, shape (p,), optional
        The order α_n of each noise, from 0 to 8. By default 0, which is white noise.
    noise_kappa : sequence of float, shape (p,), optional
        κ_n of each noise, in inverse units of length. By default κ_ii.
    b_trend : nested sequence of float, shape (p, p), optional
        δb makes the model non-stationary: b becomes b + t δb, where t runs from −1 to 1 across the
        region. By default b is constant.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.System(b=[[1, 0], [-1, 1]], kappa=[[0.5, 0], [0.5, 0.5]])
    >>> model.form
    'triangular'
    >>> model.correlation().round(3)
    array([[1.   , 0.707],
           [0.707, 1.   ]])
    """

    family = "system"
    title = "System of SPDEs"
    parameters = (
        B,
        KAPPA,
        ALPHA,
        NOISE_ALPHA,
        NOISE_KAPPA,
        RHO,
        THETA,
        MU,
        ETA,
        *VARIATIONS,
        B_TREND,
    )
    forms = ("triangular", "full")

    b: Matrix
    kappa: Matrix
    alpha: Matrix = ()
    noise_alpha: Vector = ()
    noise_kappa: Vector = ()
    b_trend: Matrix | None = None

    @cached_property
    def equations(self) -> Equations:
        """The matrices of operators H and N, in H(−Δ) x = N(−Δ) w."""
        values = self.b, self.kappa, self.alpha, self.noise_kappa, self.noise_alpha
        b, kappa, alpha, noise_kappa, noise_alpha = map(np.array, values)
        return Equations(b, kappa, alpha, noise_kappa, noise_alpha, self._oscillation)

    @cached_property
    def form(self) -> str:
        """The narrowest of `forms` that this model belongs to."""
        return "full" if np.triu([self.b, self.b_trend or self.b], 1).any() else "triangular"

    def with_form(self, form: str) -> Self:
        if one_of("form", form, self.forms) == self.form:
            return self
        b, kappa, alpha = np.tril(self.b), np.array(self.kappa), np.array(self.alpha)
        if form == "full":
            for j, i in pairs(self.p):
                kappa[i, j], alpha[i, j] = kappa[j, j], alpha[j, j]
            # Feedback against the coupling below the diagonal cannot make det H vanish.
            balanced = balanced_b(self.replace(kappa=kappa, alpha=alpha), 0, 1)
            b[0, 1] = rounded(-math.copysign(0.1, b[1, 0] * b[0, 0]) * balanced)
        return self.replace(
            b=b, kappa=kappa, alpha=alpha, b_trend=self.b_trend and np.tril(self.b_trend)
        )

    def with_fields(self, p: int) -> Self:
        values = self._resized_parameters(p)
        for new in range(self.p, p):  # each new field is fed by the one before it
            values["b"][new, :], values["b"][:, new] = 0, 0
            values["b"][new, new - 1 : new + 1] = self.b[-1][-1] / 2, self.b[-1][-1]
        return self.replace(**values)

    def scaled(self, factors: Floats) -> Self:
        return self.replace(b=self.b / factors, b_trend=self.b_trend and self.b_trend / factors)

    @classmethod
    def resembling(cls, other: Model) -> Self:
        matern = MaternSPDE.resembling(other).replace(oscillation=None)
        # D(θ, ρ) is a rotation times a triangle. The triangle goes into b, which a fit estimates.
        triangle = np.tril(matern.replace(theta=()).dependence_matrix()) @ matern.equations.b
        return cls(
            b=[[rounded(weight) + 0.0 for weight in row] for row in triangle],
            kappa=[matern.kappa] * other.p,
            **shared_arguments(matern.replace(rho=()), SpdeModel),
        )

    def _at(self, position: float) -> dict[str, Any]:
        growth = np.exp(position * np.diag(self.kappa_trend or [0.0] * self.p))
        b = self.b + position * np.array(self.b_trend or 0.0)
        return {**super()._at(position), "kappa": self.kappa * growth, "b": b}

    def _check_nonstationary(self) -> None:
        if any(self.noise_alpha) or 0 in np.diag(self.alpha):
            raise CofieldError(
                "A non-stationary model needs white noise: set every αₙ (noise_alpha) to 0."
            )
        for i, row in enumerate(self.b_trend or ()):
            if abs(row[i]) >= abs(self.b[i][i]):
                raise CofieldError(
                    f"{B_TREND.label((i, i))} (b_trend) takes {B.label((i, i))} through 0. Make "
                    "it smaller."
                )

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        gain = factor ** (np.array(self.alpha) + np.array(self.noise_alpha)[:, None] - self.d / 2)
        weights = {"b": self.b * gain, "b_trend": self.b_trend and self.b_trend * gain}
        return super()._rescaled_parameters(factor) | weights

    def _default(self, parameter: Parameter, p: int) -> object:
        return np.diag(self.kappa) if parameter == NOISE_KAPPA else super()._default(parameter, p)

    def _check_equations(self) -> None:
        for i, (order, kappa) in enumerate(zip(self.noise_alpha, self.noise_kappa, strict=True)):
            if order > 0 and kappa < _LEAST_KAPPA:
                raise CofieldError(
                    f"{NOISE_KAPPA.label((i,))} (noise_kappa) must be at least {_LEAST_KAPPA:g} "
                    f"when {NOISE_ALPHA.label((i,))} > 0, not {kappa:g}."
                )
        for block in self.equations.blocks:
            self._check_invertible(block)
        if len(rough := np.argwhere(self.equations.decay < self.d / 2 + 1e-4)):
            i, k = rough[0]
            remedy = f"Set {ALPHA.label((i, i))} (alpha) to 2"
            if self.alpha[i][i] == 2:
                remedy = "Change b, lower an α (alpha) off the diagonal"
            raise CofieldError(
                f"Field {i + 1} has infinite variance: noise {k + 1} reaches it with order "
                f"{self.equations.decay[i, k] + 0:g}, which must exceed d/2 = {self.d / 2:g}. "
                f"{remedy}, or raise {NOISE_ALPHA.label((k,))} (noise_alpha)."
            )

    def _check_invertible(self, block: Indices) -> None:
        if len(block) == 1:
            i = int(block[0])
            if self.b[i][i] == 0:
                raise CofieldError(
                    f"{B.label((i, i))} (b) is 0, which makes the system singular. Give it "
                    "another value."
                )
            if self.alpha[i][i] == 2 and self.kappa[i][i] < _LEAST_KAPPA:
                raise CofieldError(
                    f"{KAPPA.label((i, i))} (kappa) must be at least {_LEAST_KAPPA:g}, not "
                    f"{self.kappa[i][i]:g}: at 0 the system is singular."
                )
            return
        for k in np.sqrt(self.equations.roots(block)):
            if not abs(np.angle(k)) > SHARPEST_ANGLE:
                couplings = [
                    B.label((i, j)) for i in block for j in block if i != j and self.b[i][j]
                ]
                where = "at every wavenumber" if np.isnan(k) else f"at wavenumber {abs(k):.3g}"
                nearly = "all but " if abs(np.angle(k)) > 1e-6 else ""
                raise CofieldError(
                    f"The system is {nearly}singular: its determinant {nearly}vanishes {where}. "
                    f"Bring {' or '.join(couplings[:6])} (b) nearer to 0, or lower their κ (kappa)."
                )


def balanced_b(model: System, i: int, j: int) -> float:
    """The b_ij at which field j weighs about as much in equation i as field i does."""
    sd, typical = model.sd(), 8 / float(model.ranges().prod()) ** (2 / model.p)
    own, other = ((model.kappa[i][n] ** 2 + typical) ** (model.alpha[i][n] / 2) for n in (i, j))
    return float(abs(model.b[i][i]) * own * sd[i] / (other * sd[j])) or 1.0
