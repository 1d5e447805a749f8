"""A model on a mesh: samples, covariances and variances at the nodes.

- `field`: `Field`, which chooses one of four routes.
- `direct`, `shifted`, `nonstationary` and `lattice`: those routes.
- `draws`, `spectral_fit` and `variances`: the noise and approximations that they share.
- `precision` and `operator`: the sparse matrices that inference needs.
- `adequacy`: warnings of a mesh that is too coarse or too small.
"""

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
