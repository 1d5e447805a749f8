"""Frozen, validated model descriptions and their mesh-free theory."""

from cofield.models.base import Model
from cofield.models.conditional import Conditional
from cofield.models.convolution import KernelConvolution
from cofield.models.links import Link
from cofield.models.matching import Match, matching_matern, matching_system
from cofield.models.matern_spde import MaternSPDE
from cofield.models.multivariate_matern import MultivariateMatern
from cofield.models.point_law import Moments
from cofield.models.spectral_root import SpectralRoot
from cofield.models.system import System

FAMILIES: dict[str, type[Model]] = {
    family.family: family
    for family in (System, MaternSPDE, Conditional, MultivariateMatern, KernelConvolution)
}

__all__ = [
    "FAMILIES",
    "Conditional",
    "KernelConvolution",
    "Link",
    "Match",
    "MaternSPDE",
    "Model",
    "Moments",
    "MultivariateMatern",
    "SpectralRoot",
    "System",
    "matching_matern",
    "matching_system",
]
