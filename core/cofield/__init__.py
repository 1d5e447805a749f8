"""Multivariate spatial random fields on a cached sparse core."""

from importlib.metadata import version

from cofield.domains import Interval, Mesh, Outline, Rectangle, Sphere
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.io import load_model, load_outline, model_from_dict, model_to_dict, save_model
from cofield.linalg import cache, solver_name
from cofield.models import (
    Conditional,
    KernelConvolution,
    Link,
    Match,
    MaternSPDE,
    Model,
    Moments,
    MultivariateMatern,
    SpectralRoot,
    System,
    matching_matern,
    matching_system,
)

__version__ = version("cofield")

__all__ = [
    "CofieldError",
    "Conditional",
    "Field",
    "Interval",
    "KernelConvolution",
    "Link",
    "Match",
    "MaternSPDE",
    "Mesh",
    "Model",
    "Moments",
    "MultivariateMatern",
    "Outline",
    "Rectangle",
    "SpectralRoot",
    "Sphere",
    "System",
    "cache",
    "load_model",
    "load_outline",
    "matching_matern",
    "matching_system",
    "model_from_dict",
    "model_to_dict",
    "save_model",
    "solver_name",
]
