"""Frozen, validated models and their mesh-free theory.

- `base` and `parameters`: `Model`, and how a family declares its parameters.
- `spde`, `conditional`, `stationary` and `sum`: the families, which `families` lists.
- `anisotropy`: the geometric anisotropy that they share.
- `noise`: Gaussian and type G noise, and the nuggets.
- `theory`: the transforms, ranges and marginal laws that the families share.
- `tuning`: a model as single numbers, for fits and sliders.
- `matching` and `margins`: conversions between families, and for other packages.
- `latex`: the equations that the page shows.
"""

from cofield.models.anisotropy import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    anisotropy_in_words,
    anisotropy_of,
    long_axis,
    stretch_of,
    with_anisotropy,
)
from cofield.models.base import MAX_FIELDS, Model
from cofield.models.conditional.links import Link
from cofield.models.conditional.model import Conditional
from cofield.models.families import FAMILIES
from cofield.models.latex import formulas
from cofield.models.margins import MaternMargin, bolin_wallin_form, matern_margins, matern_structure
from cofield.models.matching import Match, converted, counterpart, matching_matern, matching_system
from cofield.models.noise.driven import correlation_volume
from cofield.models.noise.nuggets import (
    NUGGET,
    NUGGET_CORRELATION,
    Nugget,
    as_nugget,
    by_pair,
    checked_nuggets,
    nugget_correlation_parameters,
    nugget_parameters,
    split_nuggets,
)
from cofield.models.noise.types import ETA, MU, Noise, VarianceGroup
from cofield.models.parameters import Parameter, Vector, pairs
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.dependence import THETA, mixing_matrix, rho_for
from cofield.models.spde.equations import Equations
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.sphere import sphere_covariance
from cofield.models.spde.system import System
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.stationary.spectral_root import SpectralRoot
from cofield.models.sum import (
    MAX_SCALES,
    Sum,
    parts_of,
    typical_range,
    with_added_scale,
    with_parts,
    with_scales,
)
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.marginal_law import Moments
from cofield.models.theory.matern import matern_correlation, matern_curve
from cofield.models.theory.sites import SitePairs, Sites
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.quantities import (
    Quantity,
    moves_freely,
    quantities,
    setters,
    why_limited,
)
from cofield.models.tuning.reordering import reordered, reordered_scalars
from cofield.models.tuning.scalar import (
    ScalarParameter,
    nearest_valid,
    parameter_value,
    with_values,
)
from cofield.models.tuning.sills import free_sills, sill_of, with_sills
from cofield.models.tuning.sliders import Span, slider_for, unit_of
from cofield.models.tuning.smoothness import smoothness_key, with_adjustable_smoothness
from cofield.models.tuning.solving import is_met, with_quantities
from cofield.models.tuning.switches import Switch, switches

__all__ = [
    "ANISOTROPY",
    "ANISOTROPY_ANGLE",
    "ETA",
    "FAMILIES",
    "MAX_FIELDS",
    "MAX_SCALES",
    "MU",
    "NUGGET",
    "NUGGET_CORRELATION",
    "THETA",
    "Conditional",
    "Equations",
    "KernelConvolution",
    "Link",
    "Match",
    "MaternMargin",
    "MaternSPDE",
    "Model",
    "Moments",
    "MultivariateMatern",
    "Noise",
    "Nugget",
    "Parameter",
    "Quantity",
    "RadialComponent",
    "ScalarParameter",
    "SitePairs",
    "Sites",
    "Span",
    "SpdeModel",
    "SpectralRoot",
    "Sum",
    "Switch",
    "System",
    "VarianceGroup",
    "Vector",
    "anisotropy_in_words",
    "anisotropy_of",
    "as_nugget",
    "bolin_wallin_form",
    "by_pair",
    "checked_nuggets",
    "converted",
    "correlation_volume",
    "counterpart",
    "formulas",
    "free_sills",
    "is_met",
    "long_axis",
    "matching_matern",
    "matching_system",
    "matern_correlation",
    "matern_curve",
    "matern_margins",
    "matern_structure",
    "mixing_matrix",
    "moves_freely",
    "nearest_valid",
    "nugget_correlation_parameters",
    "nugget_parameters",
    "pairs",
    "parameter_value",
    "parts_of",
    "quantities",
    "reordered",
    "reordered_scalars",
    "rho_for",
    "scalar_parameters",
    "setters",
    "sill_of",
    "slider_for",
    "smoothness_key",
    "sphere_covariance",
    "split_nuggets",
    "stretch_of",
    "switches",
    "typical_range",
    "unit_of",
    "why_limited",
    "with_added_scale",
    "with_adjustable_smoothness",
    "with_anisotropy",
    "with_parts",
    "with_quantities",
    "with_scales",
    "with_sills",
    "with_values",
]
