"""Laws of the variance v in type G noise, scaled to mean 1. Their shape is η."""

import functools
import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import (
    erfcx,
    gammainc,
    gammaincc,
    gammainccinv,
    gammaln,
    kve,
    log1p,
    log_ndtr,
    ndtr,
    ndtri_exp,
)

from cofield.arrays import Complexes, Floats
from cofield.errors import CofieldError
from cofield.models.noise.quantile_table import QuantileTable

_LEAST_TABLED_SHAPE = 0.15
_STEP = 1e-4


def drift_and_spread(kernels: Floats, mu: Floats, u: Floats) -> tuple[Floats, Floats]:
    """a = Σ μ_k f_k and s = Σ f_k², where f_k = Σ_i u_i g_ik, at each node and each row of `u`.

    The `kernels` g are indexed [node, i, k].
    """
    return kernels @ mu @ u.T, functools.reduce(np.add, ((g.T @ u.T) ** 2 for g in kernels.T))


class MixingLaw(ABC):
    title: str
    divisible: bool = True
    """Whether sums keep the law, as the cells of G3 and G4 noise need."""

    def check(self, shape: float, skewed: bool) -> None:
        """Raise unless the noise has a finite variance."""
        return

    def shape_for(self, precision: float) -> float:
        """The shape at which v has variance 1 / `precision`."""
        return precision

    @abstractmethod
    def cumulants(self, shape: float) -> tuple[float, float, float]:
        """The second, third and fourth cumulants of v."""

    @abstractmethod
    def exponent(self, drift: Floats, spread: Floats, shape: float) -> Complexes:
        """ψ(a, s) = log E exp(ia(v − 1) − sv/2), with a = `drift` and s = `spread`."""

    def integral(
        self, kernels: Floats, volumes: Floats, mu: Floats, u: Floats, shape: float
    ) -> Complexes:
        """∫ ψ over space for each row of `u`, by nodes with these `kernels` and `volumes`."""
        return np.asarray(volumes @ self.exponent(*drift_and_spread(kernels, mu, u), shape))

    @abstractmethod
    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        """The quantile of v at Φ(z). It is smooth in `shape`, so samples morph as η moves."""

    @abstractmethod
    def gig(self, shape: Floats) -> Floats:
        """The rows c, a and b for which v has the density ∝ v^(c − 1) exp(−(a v + b / v) / 2)."""

    @abstractmethod
    def _log_constant(self, shape: float) -> float:
        """The log of that density's factor."""

    @staticmethod
    def _log_tails(log_v: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """log P(V ≤ v) and log P(V > v), for a divisible law."""
        raise NotImplementedError

    def log_density(self, log_v: float, shape: float) -> float:
        """Of log v."""
        c, a, b = self.gig(np.array(shape))
        return float(
            self._log_constant(shape) + c * log_v - (a * math.exp(log_v) + b * math.exp(-log_v)) / 2
        )

    def shape_score(self, log_v: float, shape: float) -> float:
        """The derivative of `log_density` in log shape."""
        above, below = (self.log_density(log_v, shape * math.exp(step)) for step in (_STEP, -_STEP))
        return (above - below) / (2 * _STEP)

    def quantile_rate(self, log_v: Floats, shape: Floats) -> Floats:
        """The derivative of log v in log shape, at a fixed quantile."""
        step = _STEP / np.sqrt(1 + shape)

        def odds(moved: Floats | float, grown: float) -> Floats:
            lower, upper = self._log_tails(log_v + moved, shape * math.exp(grown))
            return np.asarray(lower - upper)

        across, along = odds(0, _STEP) - odds(0, -_STEP), odds(step, 0) - odds(-step, 0)
        return np.asarray(-across / np.where(along > 0, along, np.inf) * step / _STEP)


class _InverseGaussian(MixingLaw):
    """Gives normal inverse Gaussian (NIG) noise."""

    title = "NIG"

    def __init__(self) -> None:
        self._table = QuantileTable(self._log_tails, self._centre_and_width)

    def cumulants(self, shape: float) -> tuple[float, float, float]:
        return 1 / shape, 3 / shape**2, 15 / shape**3

    def exponent(self, drift: Floats, spread: Floats, shape: float) -> Complexes:
        # ψ = −ia + η(1 − q), with q = √(1 + (s − 2ia)/η) = x − iy. Real arithmetic is faster
        # than a complex root, and this arrangement does not cancel for large η.
        excess, skew = spread / shape, drift / shape
        x_squared = np.sqrt((1 + excess) ** 2 + 4 * skew**2)
        x_squared += 1 + excess
        x_squared /= 2
        x = np.sqrt(x_squared)
        x_less_one = (excess + skew**2 / x_squared) / (1 + x)
        exponent = np.empty(drift.shape, np.complex128)
        exponent.real, exponent.imag = -shape * x_less_one, -drift * x_less_one / x
        return exponent

    def integral(
        self, kernels: Floats, volumes: Floats, mu: Floats, u: Floats, shape: float
    ) -> Complexes:
        from cofield.models.noise.kernels import nig_integral  # numba is slow to import

        kernels, volumes, mu, columns = map(np.ascontiguousarray, (kernels, volumes, mu, u.T))
        return nig_integral(kernels, volumes, mu, columns, float(shape))

    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        return np.exp(self._table.log_quantile(z, shape))

    def gig(self, shape: Floats) -> Floats:
        return np.array([np.full_like(shape, -0.5), shape, shape])

    def _log_constant(self, shape: float) -> float:
        return shape + math.log(shape / (2 * math.pi)) / 2

    def quantile_rate(self, log_v: Floats, shape: Floats) -> Floats:
        # The derivative of P(V ≤ v) in the shape has a closed form, in Mills's ratio.
        mills = math.sqrt(math.pi / 2) * erfcx(np.sqrt(2 * shape) * np.cosh(log_v / 2))
        return np.asarray(1 - 2 * np.sqrt(shape) * np.exp(log_v / 2) * mills)

    @staticmethod
    def _centre_and_width(shape: Floats) -> tuple[Floats, Floats]:
        return -np.log1p(1 / shape), 1 / np.sqrt(1 + shape)

    @staticmethod
    def _log_tails(log_v: Floats, shape: Floats) -> tuple[Floats, Floats]:
        # P(V ≤ v) = Φ(t) + exp(2 shape) Φ(−w), arranged so that nothing overflows.
        t = 2 * np.sqrt(shape) * np.sinh(log_v / 2)
        w = 2 * np.sqrt(shape) * np.cosh(log_v / 2)
        second = np.log(erfcx(w / np.sqrt(2)) / 2) - t**2 / 2
        upper = log_ndtr(-t)
        remaining = -np.expm1(np.minimum(second - upper, -1e-300))
        return np.logaddexp(log_ndtr(t), second), upper + np.log(remaining)


class _Gamma(MixingLaw):
    """Gives generalised asymmetric Laplace (GAL) noise."""

    title = "GAL"

    def __init__(self) -> None:
        self._table = QuantileTable(self._log_tails, self._centre_and_width)
        self._small_table = QuantileTable(self._root_tails, lambda a: (-np.log(a), np.ones_like(a)))

    def cumulants(self, shape: float) -> tuple[float, float, float]:
        return 1 / shape, 2 / shape**2, 6 / shape**3

    def exponent(self, drift: Floats, spread: Floats, shape: float) -> Complexes:
        # ψ = −ia − η log(1 + (s/2 − ia)/η)
        excess, skew = spread / (2 * shape), drift / shape
        exponent = np.empty(drift.shape, np.complex128)
        exponent.real = -shape / 2 * np.log1p(excess * (2 + excess) + skew**2)
        exponent.imag = shape * np.arctan(skew / (1 + excess)) - drift
        return exponent

    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        z, shape = np.broadcast_arrays(z, shape)
        # Near 0, P(shape V ≤ x) = x^shape / Γ(1 + shape), and small shapes put most draws there.
        log_x = (log_ndtr(z) + gammaln(1 + shape)) / shape
        v = np.exp(np.maximum(log_x, -600)) / shape
        tabled = shape >= _LEAST_TABLED_SHAPE
        v[tabled] = np.exp(self._table.log_quantile(z[tabled], shape[tabled]))
        rest = ~tabled & (log_x > -14)
        scores = ndtri_exp(log_ndtr(z[rest]) / shape[rest])
        v[rest] = np.exp(self._small_table.log_quantile(scores, shape[rest]))
        return np.asarray(v)

    def gig(self, shape: Floats) -> Floats:
        return np.array([shape, 2 * shape, 0 * shape])

    def _log_constant(self, shape: float) -> float:
        return shape * math.log(shape) - math.lgamma(shape)

    @staticmethod
    def _root_tails(log_v: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """The tails of the distribution function to the power 1/shape, which has a limit at 0."""
        x, small = shape * np.exp(log_v), np.minimum(shape, 1)
        lower = np.log1p(-gammaincc(small, x).clip(1e-300, 1 - 1e-16)) / small
        return lower, np.log(-np.expm1(lower))

    @staticmethod
    def _centre_and_width(shape: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(shape), np.sqrt(1 + shape) / shape

    @staticmethod
    def _log_tails(log_v: Floats, shape: Floats) -> tuple[Floats, Floats]:
        x = shape * np.exp(log_v.clip(-700, 100))
        tiny = np.finfo(float).tiny
        lower = np.log(gammainc(shape, x) + tiny)
        near_zero = shape * (log_v + np.log(shape)) - gammaln(1 + shape)
        return np.where(log_v < -600, near_zero, lower), np.log(gammaincc(shape, x) + tiny)


class _InverseGamma(MixingLaw):
    """Gives Student t noise; the shape is its degrees of freedom."""

    title = "Student t"
    divisible = False

    def check(self, shape: float, skewed: bool) -> None:
        least, when = (4, " when μ ≠ 0") if skewed else (2, "")
        if shape <= least:
            raise CofieldError(
                f"η (eta), the degrees of freedom of Student t noise, must exceed {least}"
                f"{when}, not {shape:g}: the variance would be infinite."
            )

    def shape_for(self, precision: float) -> float:
        return 2 * precision + 4

    def cumulants(self, shape: float) -> tuple[float, float, float]:
        a = shape / 2
        second = 1 / (a - 2) if a > 2 else math.inf
        third = 4 * second / (a - 3) if a > 3 else math.inf
        fourth = 6 * (5 * a - 11) * second**2 / ((a - 3) * (a - 4)) if a > 4 else math.inf
        return second, third, fourth

    def exponent(self, drift: Floats, spread: Floats, shape: float) -> Complexes:
        # E exp(−wv) = 2 (z/2)^a K_a(z) / Γ(a), with z² = 4 (a − 1) w. Debye's expansion of K
        # serves for large a, and picks the branch of the logarithm for small a.
        a = shape / 2
        z = np.sqrt(4 * (a - 1) * (spread / 2 - 1j * drift))
        q_less_one = (z / a) ** 2 / (1 + np.sqrt(1 + (z / a) ** 2))
        series = _debye_series(1 / (1 + q_less_one), a) / _debye_series(np.ones(1), a)
        logs = a * (log1p(q_less_one / 2) - q_less_one) - log1p(q_less_one) / 2 + np.log(series)
        if a < 40:
            safe = (np.abs(z) > 1e-5) & (np.abs(z) < 1e8)
            w = z[safe]
            exact = math.log(2) + a * np.log(w / 2) + np.log(kve(a, w)) - w - math.lgamma(a)
            logs[safe] = exact + 2j * np.pi * np.round((logs[safe] - exact).imag / (2 * np.pi))
        return np.asarray(logs - 1j * drift)

    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        return np.asarray((shape / 2 - 1) / gammainccinv(shape / 2, ndtr(z)))

    def gig(self, shape: Floats) -> Floats:
        return np.array([-shape / 2, 0 * shape, shape - 2])

    def _log_constant(self, shape: float) -> float:
        return shape / 2 * math.log(shape / 2 - 1) - math.lgamma(shape / 2)


def _debye_series(t: Complexes | Floats, order: float) -> Complexes:
    first, second = (3 * t - 5 * t**3) / 24, (81 * t**2 - 462 * t**4 + 385 * t**6) / 1152
    return np.asarray(1 - first / order + second / order**2, np.complex128)


MIXING_LAWS: dict[str, MixingLaw] = {
    "nig": _InverseGaussian(),
    "gal": _Gamma(),
    "t": _InverseGamma(),
}
