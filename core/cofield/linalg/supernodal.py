"""The selected inverse of one large factor, in dense blocks. The layout is that of kernels.py."""

import numpy as np

from cofield.arrays import Array
from cofield.linalg.kernels import compiled

_WIDEST = 48


@compiled
def selected_inverse(starts: Array, rows: Array, values: Array) -> Array:
    """For columns J that share their rows R below: Z_RJ = −Z_RR L_RJ L_JJ⁻¹, then Z_JJ."""
    z = np.empty(len(values))
    end = len(starts) - 1
    while end > 0:
        first = end - 1
        while (
            first > 0
            and end - first < _WIDEST
            and starts[first] - starts[first - 1] == starts[first + 1] - starts[first] + 1
            and rows[starts[first - 1] + 1] == first
        ):
            first -= 1
        width = end - first
        below = rows[starts[end - 1] + 1 : starts[end]]
        height = len(below)

        z_below = np.empty((height, height))
        for a in range(height):
            at = starts[below[a]]
            for b in range(a, height):
                while rows[at] != below[b]:
                    at += 1
                z_below[a, b] = z_below[b, a] = z[at]
        l_below = np.empty((width, height))
        for j in range(width):
            for a in range(height):
                l_below[j, a] = values[starts[first + j] + width - j + a]
        # Row j of `block` becomes column j of Z: first the rows R, then, by Takahashi, those of J.
        block = np.dot(l_below, z_below) if height else l_below
        for j in range(width - 1, -1, -1):
            at = starts[first + j]
            for k in range(j + 1, width):
                for a in range(height):
                    block[j, a] += values[at + k - j] * block[k, a]
            for a in range(height):
                block[j, a] = -block[j, a]
                z[at + width - j + a] = block[j, a]
            for i in range(width - 1, j - 1, -1):
                total = 1 / values[at] if i == j else 0.0
                for a in range(height):
                    total -= block[i, a] * l_below[j, a]
                for k in range(j + 1, width):
                    total -= z[starts[first + min(i, k)] + abs(i - k)] * values[at + k - j]
                z[at + i - j] = total
        end = first
    return z
