"""Model + mesh → samples, covariance columns and variances."""

from cofield.fields.adequacy import mesh_warnings, suitable_size
from cofield.fields.field import Field
from cofield.fields.operator import NoiseOperator, check_operator, noise_operator
from cofield.fields.precision import check_markov, is_markov, precision

__all__ = [
    "Field",
    "NoiseOperator",
    "check_markov",
    "check_operator",
    "is_markov",
    "mesh_warnings",
    "noise_operator",
    "precision",
    "suitable_size",
]
