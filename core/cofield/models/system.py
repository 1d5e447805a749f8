"""Systems of SPDEs (Hu et al. 2013), with the mixing and noise of Bolin and Wallin (2020)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.checks import one_of
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.dependence import RHO, THETA
from cofield.models.equations import Equations
from cofield.models.matern_spde import MaternSPDE
from cofield.models.noise import ETA, MU
from cofield.models.parameters import Matrix, Parameter, Vector, pairs, resized
from cofield.models.radial import SHARPEST_ANGLE
from cofield.models.spde import SpdeModel
from cofield.models.tuning import Knob, Span, kappa_span
from cofield.models.variations import VARIATIONS
from cofield.notation import aligned, rounded, subscript

B = Parameter("b", "b", "matrix", "Weight of field j in equation i", -1e18, 1e18)
KAPPA = Parameter(
    "kappa", "κ", "matrix", "Inverse length of field j in equation i", 0, 1e9, length_power=-1
)
ALPHA = Parameter("alpha", "α", "matrix", "Order of field j in equation i", 0, 2, choices=(0, 2))
NOISE_ALPHA = Parameter("noise_alpha", "αₙ", "field", "Order of a noise; 0 is white", 0, 8)
NOISE_KAPPA = Parameter(
    "noise_kappa", "κₙ", "field", "Inverse length of a Matérn noise", 0, 1e9, length_power=-1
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
    """Σ_j b_ij (κ_ij² − Δ)^(α_ij/2) x_j = f_i, where (κ_ni² − Δ)^(α_ni/2) f_i = (D⁻¹e)_i.

    `alpha` defaults to 2, `noise_alpha` to 0 (white noise) and `noise_kappa` to κ_ii.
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
        values = self.b, self.kappa, self.alpha, self.noise_kappa, self.noise_alpha
        b, kappa, alpha, noise_kappa, noise_alpha = map(np.array, values)
        return Equations(b, kappa, alpha, noise_kappa, noise_alpha, self._oscillation)

    def formulas(self) -> tuple[str, ...]:
        full = self.form == "full"
        rows = []
        for i in range(self.p):
            terms = " + ".join(self._term_latex(i, j) for j in range(self.p if full else i + 1))
            n = f"{{n{i + 1}}}"
            smoothing = (
                rf"{self._filter_latex(n[1:-1], str(i + 1))}^{{-\alpha_{n}/2}}"
                if self.noise_alpha[i]
                else ""
            )
            rows.append(f"{terms} &= {smoothing}w_{{{i + 1}}}")
        return aligned(rows), *self._driving_formulas()

    @property
    def form(self) -> str:
        return "full" if np.triu([self.b, self.b_trend or self.b], 1).any() else "triangular"

    def with_form(self, form: str) -> Self:
        if one_of("form", form, self.forms) == self.form:
            return self
        b, kappa, alpha = np.tril(self.b), np.array(self.kappa), np.array(self.alpha)
        if form == "full":
            for j, i in pairs(self.p):
                kappa[i, j], alpha[i, j] = kappa[j, j], alpha[j, j]
            # Feedback against the coupling below the diagonal cannot make det H vanish.
            balanced = self.replace(kappa=kappa, alpha=alpha)._balanced_b(0, 1)
            b[0, 1] = rounded(-math.copysign(0.1, b[1, 0] * b[0, 0]) * balanced)
        return self.replace(
            b=b, kappa=kappa, alpha=alpha, b_trend=self.b_trend and np.tril(self.b_trend)
        )

    def with_fields(self, p: int) -> Self:
        kept = np.minimum(np.arange(p), self.p - 1)
        b, kappa, alpha = (
            np.array(m)[np.ix_(kept, kept)] for m in (self.b, self.kappa, self.alpha)
        )
        for new in range(self.p, p):
            b[new, :], b[:, new] = 0, 0
            b[new, new - 1 : new + 1] = self.b[-1][-1] / 2, self.b[-1][-1]
        return self.replace(
            b=b,
            kappa=kappa,
            alpha=alpha,
            b_trend=self.b_trend and np.pad(self.b_trend, (0, p))[:p, :p],
            noise_alpha=resized(self.noise_alpha, p, self.noise_alpha[-1]),
            noise_kappa=resized(self.noise_kappa, p, self.noise_kappa[-1]),
            **self._driving_arguments(p),
        )

    def amplified(self, factors: Floats) -> Self:
        return self.replace(b=self.b / factors, b_trend=self.b_trend and self.b_trend / factors)

    @classmethod
    def resembling(cls, other: Model) -> Self:
        matern = MaternSPDE.resembling(other).replace(oscillation=None)
        # D(θ, ρ) is a rotation times a triangle. The triangle goes into b, which a fit estimates.
        triangle = np.tril(matern.replace(theta=()).dependence_matrix()) @ matern.equations.b
        return cls(
            b=[[rounded(weight) + 0.0 for weight in row] for row in triangle],
            kappa=[matern.kappa] * other.p,
            **cls._driving_arguments_of(matern.replace(rho=())),
        )

    def knobs(self, size: float, form: str) -> Iterator[Knob]:
        entries = [(i, j) for i in range(self.p) for j in range(self.p) if j <= i or form == "full"]
        for i, j in entries:
            if self.alpha[i][j] == 2:
                text = f"Larger shortens the range of field {i + 1}"
                if i != j:
                    text = f"Larger passes broad features of field {j + 1} to field {i + 1}"
                yield Knob(KAPPA, (i, j), "Operators", text, kappa_span(size))
        for i, j in entries:
            value = self.b[i][j]
            if i == j:
                text = f"Larger shrinks field {i + 1}"
                span = Span.around(value, 10) if value > 0 else Span.signed(3 * abs(value) or 1)
            else:
                text = f"Feeds field {j + 1} into field {i + 1}, with the opposite sign"
                span = Span.signed(2 * max(abs(value), self._balanced_b(i, j)))
            yield Knob(B, (i, j), "Operators", text, span)
        yield from self._mixing_knobs(hold_rho=True)  # b can do all that it does to a covariance
        yield from self._noise_knobs()
        for i, j in entries:
            text = f"Order of field {j + 1} in equation {i + 1}; 0 drops κ² − Δ"
            yield Knob(ALPHA, (i, j), "Smoothness", text, Span(0, 2), tier="rare")
        for i, order in enumerate(self.noise_alpha if self.stationary else ()):
            text = f"Smooths noise {i + 1}: 0 is white, more is Matérn"
            yield Knob(NOISE_ALPHA, (i,), "Smoothness", text, Span(0, 4), tier="rare", held=True)
            if order > 0:
                text = f"Larger shortens the range of noise {i + 1}"
                tie = f"kappa.{i + 1}.{i + 1}" if self.noise_kappa[i] == self.kappa[i][i] else ""
                yield Knob(NOISE_KAPPA, (i,), "Smoothness", text, kappa_span(size), "rare", tie=tie)

        yield from self._variation_knobs()
        for i, j in entries:
            if self.b_trend and i != j:
                text = f"b{subscript(i, j)} falls by this on one side, and rises on the other"
                span = Span.signed(2 * max(abs(self.b[i][j]), self._balanced_b(i, j)))
                yield Knob(B_TREND, (i, j), "Variations", text, span, tier="rare")

    def _oscillating_fields(self) -> Iterator[int]:
        yield from (i for i, order in enumerate(self.noise_alpha) if order > 0)

    def _with_oscillation(self) -> Self:
        if any(self.noise_alpha):
            return super()._with_oscillation()
        raise CofieldError(
            "In a system it is Matérn noise that oscillates: first raise an αₙ (noise_alpha)."
        )

    def _at(self, position: float) -> dict[str, Any]:
        growth = np.exp(position * np.diag(self.kappa_trend or [0.0] * self.p))
        b = self.b + position * np.array(self.b_trend or 0.0)
        return {**super()._at(position), "kappa": self.kappa * growth, "b": b}

    def _check_trend(self) -> None:
        if any(self.noise_alpha) or 0 in np.diag(self.alpha):
            raise CofieldError("A trend needs white noise: set every αₙ (noise_alpha) to 0.")
        for i, row in enumerate(self.b_trend or ()):
            if abs(row[i]) >= abs(self.b[i][i]):
                raise CofieldError(
                    f"{B_TREND.label((i, i))} (b_trend) takes {B.label((i, i))} through 0."
                )

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        gain = factor ** (np.array(self.alpha) + np.array(self.noise_alpha)[:, None] - self.d / 2)
        weights = {"b": self.b * gain, "b_trend": self.b_trend and self.b_trend * gain}
        return super()._rescaled_parameters(factor) | weights

    def _default(self, key: str, p: int) -> object:
        if key == "noise_kappa":
            return np.diag(self.kappa)
        own = {"alpha": np.full((p, p), 2.0), "noise_alpha": np.zeros(p)}
        return own[key] if key in own else super()._default(key, p)

    def _balanced_b(self, i: int, j: int) -> float:
        """The b_ij at which field j weighs about as much in equation i as field i does."""
        sd, typical = self.sd(), 8 / float(self.ranges().prod()) ** (2 / self.p)
        own, other = ((self.kappa[i][n] ** 2 + typical) ** (self.alpha[i][n] / 2) for n in (i, j))
        return float(abs(self.b[i][i]) * own * sd[i] / (other * sd[j])) or 1.0

    def _term_latex(self, i: int, j: int) -> str:
        index = f"{i + 1}{j + 1}"
        operator = (
            rf"({self._kappa_latex(index, i == j)}-{self._laplacian_latex})"
            if self.alpha[i][j]
            else ""
        )
        varying = "(s)" if self.b_trend and i != j else ""
        return rf"b_{{{index}}}{varying}{operator}\,x_{{{j + 1}}}"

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
                raise CofieldError(f"{B.label((i, i))} (b) is 0, which makes the system singular.")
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
