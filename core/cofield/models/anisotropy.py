"""Geometric anisotropy: a model that is isotropic after a linear change of coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.parameters import Parameter
from cofield.models.theory.sites import SitePairs

ANISOTROPY = Parameter(
    "anisotropy",
    "γ",
    "number",
    "Range along the angle, divided by the range across it",
    0.05,
    20,
    optional=True,
    log=True,
)
ANISOTROPY_ANGLE = Parameter(
    "anisotropy_angle",
    "φ",
    "number",
    "Direction of the anisotropy, in radians from the first axis",
    -1e3,
    1e3,
    optional=True,
    scale=math.pi / 4,
)
_AnyModel = TypeVar("_AnyModel", bound=Model)


@dataclass(frozen=True, kw_only=True)
class AnisotropicModel(Model):
    """A model with optional geometric anisotropy, which stretches its ranges but not its shifts.

    Parameters
    ----------
    anisotropy : float, optional
        γ, from 0.05 to 20: the range along `anisotropy_angle` divided by the range across it. It
        needs d = 2. By default the model is isotropic.
    anisotropy_angle : float, optional
        That direction, in radians from the first axis. By default 0.
    """

    anisotropy: float | None = None
    anisotropy_angle: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.anisotropy is not None and self.d != 2:
            raise CofieldError("γ (anisotropy) needs d = 2.")

    @cached_property
    def stretch(self) -> Floats:
        """The (d, d) matrix, of determinant 1, that takes rows of lags to isotropic coordinates."""
        if self.anisotropy is None:
            return np.eye(self.d)
        cos, sin = math.cos(self.anisotropy_angle or 0), math.sin(self.anisotropy_angle or 0)
        return np.asarray(
            np.array([[cos, -sin], [sin, cos]]) * self.anisotropy ** np.array([-0.5, 0.5])
        )

    @property
    def direction(self) -> float:
        if self.anisotropy and not self.offset.any():
            return math.remainder(self.anisotropy_angle or 0, math.pi)
        return super().direction

    @property
    def elongation(self) -> float:
        return float(np.linalg.norm(self.stretch, 2)) if self.anisotropy else 1.0

    def with_dimension(self, d: int) -> Self:
        if d == 1 and self.anisotropy:
            return with_anisotropy(self, None).with_dimension(d)
        return super().with_dimension(d)

    @property
    def _any_stretch(self) -> Floats | None:
        """`stretch` as a `RadialComponent` takes it."""
        return self.stretch if self.anisotropy else None

    def _moved(self, pairs: SitePairs, first: Floats, second: Floats) -> SitePairs:
        """The sites with these shifts added, in the isotropic coordinates."""
        if self.anisotropy is None:
            return pairs.displaced(first, second)
        return pairs.stretched(self.stretch, first, second)

    def _eigenvalues(self, omega: Floats) -> Floats:
        """‖k‖² of each wave vector, in the isotropic coordinates."""
        stretched = omega if self.anisotropy is None else omega @ np.linalg.inv(self.stretch).T
        return np.asarray(np.einsum("nd,nd->n", stretched, stretched))

    def _numerical_ranges(self, low: float, high: float) -> Floats:
        if self.anisotropy is None:
            return super()._numerical_ranges(low, high)
        along = super()._numerical_ranges(low / self.elongation, high * self.elongation)
        return along * float(np.linalg.norm(self._along(np.ones(1), self.direction) @ self.stretch))


def anisotropy_of(model: Model) -> tuple[float, float] | None:
    """The ratio and the angle that `model` is given, or None if it has none."""
    if isinstance(model, AnisotropicModel) and model.anisotropy is not None:
        return model.anisotropy, model.anisotropy_angle or 0.0
    return None


def stretch_of(model: Model) -> Floats:
    """The (d, d) matrix that takes rows of sites to coordinates in which `model` is isotropic."""
    return model.stretch if isinstance(model, AnisotropicModel) else np.eye(model.d)


def with_anisotropy(model: _AnyModel, anisotropy: tuple[float, float] | None) -> _AnyModel:
    """`model` with this ratio and angle, or with none. It is the same object if nothing changes."""
    if anisotropy == anisotropy_of(model):
        return model
    if not isinstance(model, AnisotropicModel):
        raise CofieldError(f"The family {model.family} has no anisotropy.")
    ratio, angle = anisotropy or (None, None)
    return model.replace(anisotropy=ratio, anisotropy_angle=angle)


def anisotropy_arguments(model: Model) -> dict[str, Any]:
    """The arguments that give a new model the anisotropy of `model`."""
    keys = ANISOTROPY.key, ANISOTROPY_ANGLE.key
    return {key: getattr(model, key) for key in keys if isinstance(model, AnisotropicModel)}


def long_axis(ratio: float, angle: float) -> tuple[float, float]:
    """The same anisotropy with a ratio of at least 1, and a direction in [0, π)."""
    direction = (angle + math.pi / 2 * (ratio < 1)) % math.pi
    return max(ratio, 1 / ratio), direction if direction < math.pi else 0.0


def anisotropy_in_words(ratio: float, angle: float) -> str:
    """The ratio and the long axis. The bearing takes the second coordinate to point north."""
    ratio, angle = long_axis(ratio, angle)
    degrees = round(math.degrees(angle)) % 180
    return (
        f"ratio {ratio:.3g}, long axis at {degrees}° anticlockwise from east "
        f"(compass bearing {(90 - degrees) % 180:03d}°)"
    )
