"""Models that filter Gaussian or type G noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.checks import one_of
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.mixing_laws import MIXING_LAWS
from cofield.models.noise import ETA, MU, NOISE_TYPES, Noise
from cofield.models.parameters import Vector, resized, scaled
from cofield.models.tuning import Knob, Span
from cofield.notation import rounded

_HEAVY_TAILED = 5.0
"""A value of η·range^d at which a field is plainly not Gaussian."""


@dataclass(frozen=True, kw_only=True)
class DrivenModel(Model):
    """A model with a choice of noise. Under Gaussian noise, `mu` and `eta` are kept but unused."""

    noise: str = "gaussian"
    mixing: str = "nig"
    mu: Vector = ()
    eta: Sequence[float | None] = ()

    def __post_init__(self) -> None:
        self._set("noise", one_of("noise", self.noise, list(NOISE_TYPES)))
        self._set("mixing", one_of("mixing", self.mixing, list(MIXING_LAWS)))
        super().__post_init__()
        _ = self.driving_noise

    @cached_property
    def driving_noise(self) -> Noise:
        return Noise.of_type(self.noise, self.mixing, self.mu, self.eta)

    def with_noise(self, noise: str, mixing: str | None = None) -> Self:
        """This model under other noise, with η converted to tails of a similar weight."""
        kind = NOISE_TYPES[one_of("noise", noise, list(NOISE_TYPES))]
        if mixing is None:
            mixing = "nig" if kind.local and not self.driving_noise.law.divisible else self.mixing
        law = MIXING_LAWS[one_of("mixing", mixing, list(MIXING_LAWS))]
        # η is per unit volume for local noise, and a pure number otherwise.
        factor = self._volume ** (NOISE_TYPES[self.noise].local - kind.local)

        def converted(eta: float) -> float:
            precision = 1 / self.driving_noise.law.cumulants(eta)[0] or 0.5
            return rounded(law.shape_for(precision * factor))

        eta = [None if value is None else converted(value) for value in self.eta]
        if noise != "gaussian":
            given = [value for value in eta if value is not None]
            if kind.shared or not given:
                typical = rounded(law.shape_for(self._typical_precision(kind.local)))
                eta = [given[0] if given else typical] * self.p
        return self.replace(noise=noise, mixing=mixing, eta=eta)

    def with_dimension(self, d: int) -> Self:
        # Keep η·range^d and μ²·range^d, which set how heavy and how skewed the tails look.
        factor = self._volume / (other := super().with_dimension(d))._volume
        eta_factor = factor ** NOISE_TYPES[self.noise].local
        eta = [None if value is None else rounded(value * eta_factor) for value in self.eta]
        return other.replace(eta=eta, mu=[rounded(value * factor**0.5) for value in self.mu])

    def with_gaussian_component(self, field: int, gaussian: bool) -> Self:
        """This model with one noise made Gaussian, or made heavy-tailed again."""
        eta = list(self.eta)
        noise = self.driving_noise
        typical = rounded(noise.law.shape_for(self._typical_precision(noise.local)))
        eta[self._field(field)] = None if gaussian else typical
        return self.replace(eta=eta)

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        volume = factor**self.d
        eta = scaled(self.eta, 1 / volume if NOISE_TYPES[self.noise].local else 1)
        return {
            **super()._rescaled_parameters(factor),
            "mu": scaled(self.mu, volume**-0.5),
            "eta": eta,
        }

    def _default(self, key: str, p: int) -> object:
        if key == "eta" and self.noise != "gaussian":
            raise CofieldError(f"η (eta) must be given for {self.noise} noise.")
        own = {"mu": [0.0] * p, "eta": [None] * p}
        return own[key] if key in own else super()._default(key, p)

    @property
    def _volume(self) -> float:
        return float(np.exp(np.log(self.ranges()).mean()) ** self.d)

    def _typical_precision(self, local: bool) -> float:
        return rounded(_HEAVY_TAILED / self._volume**local)

    def _noise_knobs(self) -> Iterator[Knob]:
        noise = self.driving_noise
        typical = self._typical_precision(noise.local)
        mu_span = Span.signed(6 / self._volume**0.5 if noise.local else 3 / self._volume**0.5)
        for group in noise.groups:
            for k in group.members:
                yield Knob(MU, (k,), "Noise", f"Skews noise {k + 1}, up or down", mu_span)
            first, shared = group.members[0], len(group.members) > 1
            whose = "the noise" if shared else f"noise {first + 1}"
            text = f"Small gives {whose} heavy tails; large is Gaussian"
            span = Span(
                noise.law.shape_for(typical / 30), noise.law.shape_for(typical * 300), log=True
            )
            yield Knob(ETA, (first,), "Noise", text, span, shared=shared)

    def _noise_arguments(self, p: int) -> dict[str, Any]:
        """The noise's parameters for the first `p` fields, the last one repeated if need be."""
        return {
            "noise": self.noise,
            "mixing": self.mixing,
            "mu": resized(self.mu, p, 0.0),
            "eta": resized(self.eta, p, self.eta[-1]),
        }

    def _noise_latex(self) -> str:
        noise = self.driving_noise
        if not noise.groups:
            return r"e \;\sim\; \text{Gaussian}"
        return rf"e \;\sim\; \text{{{noise.law.title}}}(\mu,\eta)\ \text{{of type {self.noise}}}"
