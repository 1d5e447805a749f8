"""Gaussian and type G noise (Bolin and Wallin 2020): e = μ(v − h) + √v z, with E v = h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cofield.arrays import Floats, read_only
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.noise.mixing_laws import MIXING_LAWS, MixingLaw
from cofield.models.parameters import Parameter, Vector

MU = Parameter("mu", "μ", "field", "Skews a noise, and adds to its variance", -1e12, 1e12)
ETA = Parameter(
    "eta",
    "η",
    "field",
    "Small values give heavy tails; large ones are nearly Gaussian",
    1e-24,
    1e24,
    nullable=True,
    log=True,
)
NoiseName = Literal["gaussian", "G1", "G2", "G3", "G4"]
MixingName = Literal["nig", "gal", "t"]


@dataclass(frozen=True)
class NoiseType:
    help: str
    local: bool = True
    """Whether v varies over space, rather than being one number."""
    shared: bool = False
    """Whether the fields share v."""


NOISE_TYPES = {
    "gaussian": NoiseType("Gaussian white noise"),
    "G1": NoiseType("One random variance for all sites and fields", local=False, shared=True),
    "G2": NoiseType("One random variance per field", local=False),
    "G3": NoiseType("A random variance per site, shared by the fields", shared=True),
    "G4": NoiseType("A random variance per site and field"),
}


@dataclass(frozen=True)
class VarianceGroup:
    """Noises that share one random variance v."""

    members: tuple[int, ...]
    eta: float


@dataclass(frozen=True)
class Noise:
    """p uncorrelated noises. Those in no group are Gaussian."""

    mu: tuple[float, ...]
    groups: tuple[VarianceGroup, ...]
    local: bool
    mixing: str

    @classmethod
    def of_type(cls, name: str, mixing: str, mu: Vector, eta: Sequence[float | None]) -> "Noise":
        kind = NOISE_TYPES[name]
        members: list[tuple[int, ...]] = [(k,) for k in range(len(mu))]
        if name == "gaussian":
            members = []
        elif kind.shared:
            if len(set(eta)) > 1:
                raise CofieldError(
                    f"η (eta) must be the same for all fields under {name} noise, which shares "
                    "one variance; G2 and G4 allow different values."
                )
            members = [tuple(range(len(mu)))]
        groups = [VarianceGroup(m, e) for m in members if (e := eta[m[0]]) is not None]
        law = MIXING_LAWS[mixing]
        if name != "gaussian" and kind.local and not law.divisible:
            raise CofieldError(
                f"mixing {mixing!r} works with G1 and G2 only, not {name}, because a sum of "
                f"{law.title} noise has another distribution. Choose G1, G2 or another mixing."
            )
        for group in groups:
            law.check(group.eta, skewed=any(mu[k] for k in group.members))
        return cls(tuple(mu), tuple(groups), kind.local, mixing)

    @property
    def law(self) -> MixingLaw:
        return MIXING_LAWS[self.mixing]

    @cached_property
    def white_covariance(self) -> Floats:
        """Σ_e, the covariance per unit volume."""
        return read_only(np.eye(len(self.mu)) + self.local * self._skew_covariance)

    @property
    def constant_covariance(self) -> Floats:
        """The covariance of μ(v − 1), where v is one number for all of space."""
        return (not self.local) * self._skew_covariance

    @cached_property
    def _skew_covariance(self) -> Floats:
        covariance = np.zeros((len(self.mu),) * 2)
        for group in self.groups:
            mu = np.array([mu if k in group.members else 0.0 for k, mu in enumerate(self.mu)])
            covariance += times(self.law.cumulants(group.eta)[0], mu[:, None] * mu)
        return covariance


def times(cumulant: float, values: Floats) -> Floats:
    """A product in which an infinite cumulant leaves zeros at zero."""
    if math.isfinite(cumulant):
        return cumulant * values
    return np.where(np.abs(values) > 1e-30, np.copysign(np.inf, values), 0)
