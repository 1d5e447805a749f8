"""Models that filter Gaussian or type G noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from cofield.arrays import Floats
from cofield.checks import one_of
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.noise.mixing_laws import MIXING_LAWS
from cofield.models.noise.types import ETA, NOISE_TYPES, MixingName, Noise, NoiseName
from cofield.models.parameters import Parameter, Vector, multiplied
from cofield.notation import rounded

_HEAVY_TAILED = 5.0
"""A value of η·range^d at which a field is plainly not Gaussian."""


@dataclass(frozen=True, kw_only=True)
class DrivenModel(Model):
    """A model that filters Gaussian or type G noise (Bolin and Wallin 2020).

    Parameters
    ----------
    noise : {"gaussian", "G1", "G2", "G3", "G4"}, default "gaussian"
        A cell of volume h gets the noise e_k = μ_k (v_k − h) + √v_k z_k, with z standard normal and
        E v_k = h (Bolin and Wallin 2020). The variance v/h is 1 for Gaussian noise. It is one
        random number for G1, one per field for G2, one per cell for G3, and one per cell and field
        for G4.
    mixing : {"nig", "gal", "t"}, default "nig"
        The law of v: inverse Gaussian, gamma, or (for G1 and G2 only) inverse gamma. The noise is
        then normal inverse Gaussian, generalised asymmetric Laplace, or Student t.
    mu : sequence of float, shape (p,), optional
        μ, which skews a noise and adds to its variance, in length^(−d/2). By default 0. Gaussian
        noise ignores it.
    eta : sequence of float or None, shape (p,), optional
        η, which type G noise requires. Small values give heavy tails, and None makes that noise
        Gaussian. It is 1/var(v), per unit volume for G3 and G4, or the degrees of freedom for "t".
        G1 and G3 need equal entries.
    """

    noise: Literal["gaussian", "G1", "G2", "G3", "G4"] = "gaussian"
    mixing: Literal["nig", "gal", "t"] = "nig"
    mu: Vector = ()
    eta: Sequence[float | None] = ()

    def __post_init__(self) -> None:
        self._set("noise", one_of("noise", self.noise, list(NOISE_TYPES)))
        self._set("mixing", one_of("mixing", self.mixing, list(MIXING_LAWS)))
        super().__post_init__()
        _ = self.driving_noise

    @cached_property
    def driving_noise(self) -> Noise:
        """The noise e that `noise`, `mixing`, `mu` and `eta` describe."""
        return Noise.of_type(self.noise, self.mixing, self.mu, self.eta)

    @cached_property
    def constant_covariance(self) -> Floats:
        """The covariance, of shape (p, p), of the random level that skewed G1 and G2 noise add."""
        return np.asarray(self._totals @ self.driving_noise.constant_covariance @ self._totals.T)

    def with_noise(self, noise: NoiseName, mixing: MixingName | None = None) -> Self:
        kind = NOISE_TYPES[one_of("noise", noise, list(NOISE_TYPES))]
        if mixing is None:
            mixing = "nig" if kind.local and not self.driving_noise.law.divisible else self.mixing
        law = MIXING_LAWS[one_of("mixing", mixing, list(MIXING_LAWS))]
        # η is per unit volume for local noise, and a pure number otherwise.
        factor = correlation_volume(self) ** (NOISE_TYPES[self.noise].local - kind.local)

        def converted(eta: float) -> float:
            precision = 1 / self.driving_noise.law.cumulants(eta)[0] or 0.5
            return rounded(law.shape_for(precision * factor))

        eta = [None if value is None else converted(value) for value in self.eta]
        if noise != "gaussian":
            given = [value for value in eta if value is not None]
            if kind.shared or not given:
                typical = rounded(law.shape_for(typical_precision(self, kind.local)))
                eta = [given[0] if given else typical] * self.p
        return self.replace(noise=noise, mixing=mixing, eta=eta)

    def with_dimension(self, d: int) -> Self:
        # Keep η·range^d and μ²·range^d, which set how heavy and how skewed the tails look.
        factor = correlation_volume(self) / correlation_volume(other := super().with_dimension(d))
        eta_factor = factor ** NOISE_TYPES[self.noise].local
        eta = [None if value is None else rounded(value * eta_factor) for value in self.eta]
        return other.replace(eta=eta, mu=[rounded(value * factor**0.5) for value in self.mu])

    def with_gaussian_component(self, field: int, gaussian: bool) -> Self:
        """Make one of the noises Gaussian, or heavy-tailed again, under G2 or G4 noise.

        Parameters
        ----------
        field : int
            The noise, counted from 0.
        gaussian : bool
            If true, its η becomes None. If false, it gets an η that gives clearly heavy tails.

        Returns
        -------
        Model
            A model of the same family.
        """
        eta = list(self.eta)
        noise = self.driving_noise
        typical = rounded(noise.law.shape_for(typical_precision(self, noise.local)))
        eta[self._field(field)] = None if gaussian else typical
        return self.replace(eta=eta)

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        volume = factor**self.d
        eta = multiplied(self.eta, 1 / volume if NOISE_TYPES[self.noise].local else 1)
        return {
            **super()._rescaled_parameters(factor),
            "mu": multiplied(self.mu, volume**-0.5),
            "eta": eta,
        }

    def _default(self, parameter: Parameter, p: int) -> object:
        if parameter == ETA and self.noise != "gaussian":
            raise CofieldError(f"η (eta) must be given for {self.noise} noise.")
        return super()._default(parameter, p)

    @cached_property
    def _totals(self) -> Floats:
        """The integral of the kernel from noise k to field i."""
        return np.asarray(self.root(np.zeros((1, self.d)))[0].real)


def correlation_volume(model: Model) -> float:
    """range^d, for the geometric mean of the fields' ranges."""
    return float(np.exp(np.log(model.ranges()).mean()) ** model.d)


def typical_precision(model: Model, local: bool) -> float:
    """The precision of v, per unit volume if `local`, at which the fields have heavy tails."""
    return rounded(_HEAVY_TAILED / correlation_volume(model) ** local)
