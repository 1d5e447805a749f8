"""Compiled loops of the Gibbs sampler.

Row n of K holds the blocks starts[n]:starts[n + 1]. `pairs` lists, row by row, where each pair of
a row's blocks meets in KᵀK.
"""

import math

import numpy as np

from cofield.arrays import Array
from cofield.linalg.kernels import compiled

Fields = tuple[int, ...]
"""The numbers of the fields. A tuple's length is known when compiling, so loops over it unroll."""


@compiled
def add_weighted_square(
    starts: Array, pairs: Array, blocks: Array, weights: Array, fields: Fields, total: Array
) -> None:
    """total += Kᵀ diag(weights) K."""
    p, at = len(fields), 0
    for n in range(len(starts) - 1):
        for a in range(starts[n], starts[n + 1]):
            for b in range(starts[n], starts[n + 1]):
                for i in range(p):
                    for j in range(p):
                        entry = 0.0
                        for k in range(p):
                            entry += weights[n, k] * blocks[a, k, i] * blocks[b, k, j]
                        total[pairs[at], i, j] += entry
                at += 1


@compiled
def noise_moments(
    starts: Array,
    columns: Array,
    pairs: Array,
    fields: Fields,
    blocks: Array,
    covariance: Array,
    mean: Array,
    excess: Array,
    v: Array,
) -> tuple[Array, Array]:
    """−E(u xᵀ) / v on the pattern of K, and E(u²), where u is K x less its drift.

    The fields x have this `mean` and `covariance`, and u has the mean `excess`.
    """
    products, squares = np.zeros(blocks.shape), excess * excess
    p, at = len(fields), 0
    for n in range(len(starts) - 1):
        for a in range(starts[n], starts[n + 1]):
            for b in range(starts[n], starts[n + 1]):
                for k in range(p):
                    for j in range(p):
                        entry = 0.0
                        for i in range(p):
                            entry += blocks[a, k, i] * covariance[pairs[at], i, j]
                        products[b, k, j] += entry
                at += 1
        for b in range(starts[n], starts[n + 1]):
            for k in range(p):
                for j in range(p):
                    squares[n, k] += products[b, k, j] * blocks[b, k, j]
                    products[b, k, j] += excess[n, k] * mean[columns[b], j]
                    products[b, k, j] /= -v[n, k]
    return products, squares


@compiled
def _log_density(x: float, alpha: float, order: float) -> float:
    """The log density of log v at a distance x from its mode, relative to the mode."""
    return -2 * alpha * math.sinh(min(abs(x), 690.0) / 2) ** 2 - order * (
        math.expm1(min(x, 600.0)) - x
    )


@compiled
def _derivative(x: float, alpha: float, order: float) -> float:
    return -alpha * math.sinh(max(x, -690.0)) - order * math.expm1(x)


@compiled
def _log_tilted_inverse_gamma(
    order: float, a: float, b: float, random: np.random.Generator
) -> float:
    """Accept an inverse gamma draw v with the probability exp(−a v / 2).

    For an order of 1 or more and a b ≤ 1, as in most cells of NIG noise, over 60 % are accepted.
    """
    while True:
        gamma = random.standard_gamma(order)
        if 4 * gamma * random.standard_exponential() > a * b:
            return math.log(b / (2 * gamma))


@compiled
def log_gig(c: Array, a: Array, b: Array, random: np.random.Generator) -> Array:
    """Devroye's (2014) rejection sampler, whose envelope is flat with exponential tails."""
    draws = np.empty(len(c))
    for n in range(len(c)):
        order, omega = abs(c[n]), math.sqrt(a[n]) * math.sqrt(b[n])
        if c[n] <= -1 and omega <= 1:
            draws[n] = _log_tilted_inverse_gamma(order, a[n], b[n], random)
            continue
        mode_scale = order + math.hypot(omega, order)
        alpha = omega * (omega / mode_scale)

        fall = -_log_density(1.0, alpha, order)
        right = 1.0
        if fall > 2:
            right = math.sqrt(2 / (alpha + order))
        elif fall < 0.5:
            right = math.log(4 / (alpha + 2 * order))
        fall = -_log_density(-1.0, alpha, order)
        left = 1.0
        if fall > 2:
            left = math.sqrt(4 / (alpha * math.cosh(1.0) + order))
        elif fall < 0.5:
            left = 1 / max(order, 1e-300)
            if alpha > 1e-290:
                left = min(left, math.log(1 + alpha + math.sqrt(1 + 2 * alpha)) - math.log(alpha))

        left_tail = 1 / _derivative(-left, alpha, order)
        right_tail = -1 / _derivative(right, alpha, order)
        low = -left - left_tail * _log_density(-left, alpha, order)
        high = right + right_tail * _log_density(right, alpha, order)
        while True:
            at = random.random() * (high - low + left_tail + right_tail)
            x, below = low + at, 0.0
            if x > high:
                below = random.standard_exponential()
                x = high + right_tail * below if x < high + right_tail else low - left_tail * below
            if random.standard_exponential() + below >= -_log_density(x, alpha, order):
                break
        draws[n] = math.log(mode_scale / a[n]) + x if c[n] >= 0 else math.log(b[n] / mode_scale) - x
    return draws
