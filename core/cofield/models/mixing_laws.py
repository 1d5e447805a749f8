"""Laws of the variance v in type G noise, scaled to mean 1 and variance 1/shape."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import erfcx, log_ndtr

from cofield.arrays import Complexes, Floats
from cofield.models.quantile_table import QuantileTable


class MixingLaw(ABC):
    title: str

    @abstractmethod
    def cumulants(self, shape: float) -> tuple[float, float, float]:
        """The second, third and fourth cumulants of v."""

    @abstractmethod
    def exponent(self, drift: Floats, spread: Floats, shape: float) -> Complexes:
        """ψ(a, s) = log E exp(ia(v − 1) − sv/2), with a = `drift` and s = `spread`."""

    @abstractmethod
    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        """The quantile of v at Φ(z). It is smooth in `shape`, so samples morph as η moves."""


class InverseGaussian(MixingLaw):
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

    def from_normal(self, z: Floats, shape: Floats) -> Floats:
        return np.exp(self._table.log_quantile(z, shape))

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


MIXING_LAWS: dict[str, MixingLaw] = {"nig": InverseGaussian()}
