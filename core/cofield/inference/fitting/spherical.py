"""A correlation matrix as free angles, by the spherical form of Pinheiro and Bates (1996).

Each row of its Cholesky factor is a unit vector, given by one angle for each earlier variable.
The sine of an angle is a partial correlation. Any angles give a valid matrix, and a singular one
is reached smoothly, at a right angle.
"""

import math

import numpy as np

from cofield.arrays import Floats


def correlation_from(angles: Floats, p: int) -> Floats:
    """Return the matrix for one angle for each pair of p variables, row by row."""
    table = np.pi / 2 * np.eye(p)
    table[np.tril_indices(p, -1)] = angles
    lower = np.sin(table)
    lower[:, 1:] *= np.cumprod(np.cos(table), axis=1)[:, :-1]
    return np.asarray(lower @ lower.T)


def angles_of(correlation: Floats) -> Floats:
    """Invert `correlation_from`. An entry that the earlier ones rule out is moved to its limit."""
    lower, angles = np.zeros(correlation.shape), []
    for i, row in enumerate(lower):
        length = 1.0
        for j in range(i):
            left, most = correlation[i, j] - row[:j] @ lower[j, :j], length * lower[j, j]
            angles.append(math.asin(np.clip(left / most, -1, 1)) if most > 1e-9 else 0.0)
            row[j], length = length * math.sin(angles[-1]), length * math.cos(angles[-1])
        row[i] = length
    return np.array(angles)
