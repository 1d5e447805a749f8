"""The compiled inner loop of the characteristic function under NIG noise."""

import math

import numpy as np

from cofield.arrays import Array
from cofield.linalg.kernels import compiled


@compiled
def nig_integral(kernels: Array, volumes: Array, mu: Array, u: Array, shape: float) -> Array:
    """`MixingLaw.integral` for the inverse Gaussian law, with a column of `u` for each argument."""
    count, scale = u.shape[1], 1 / shape
    real, imaginary = np.zeros(count), np.zeros(count)
    f, drift, spread = np.zeros(count), np.zeros(count), np.zeros(count)
    for node in range(len(volumes)):
        for k in range(len(mu)):
            for i in range(len(u)):
                weight, row = kernels[node, i, k], u[i]
                for m in range(count):
                    f[m] += weight * row[m]
            for m in range(count):
                drift[m] += mu[k] * f[m]
                spread[m] += f[m] * f[m]
                f[m] = 0
        volume = volumes[node]
        for m in range(count):
            excess, skew = spread[m] * scale, drift[m] * scale
            x = math.sqrt((math.sqrt((1 + excess) ** 2 + 4 * skew**2) + 1 + excess) / 2)
            ratio = volume * (excess * x * x + skew**2) / (x**3 * (1 + x))  # of x − 1 to x
            real[m] -= shape * x * ratio
            imaginary[m] -= drift[m] * ratio
            drift[m] = spread[m] = 0
    exponents = np.empty(count, np.complex128)
    for m in range(count):
        exponents[m] = complex(real[m], imaginary[m])
    return exponents
