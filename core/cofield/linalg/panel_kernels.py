"""Compiled loops of the supernodal Cholesky factorisation. `Panels` describes the layout."""

import math
from typing import NamedTuple

import numpy as np

from cofield.arrays import Array
from cofield.linalg.kernels import compiled

_WIDEST = 32
_FREE_ZEROS = 100
_SHARE_OF_ZEROS = 0.03
"""A panel may hold this many zeros and this share more, since few large products beat many."""
_NEGLIGIBLE = 1e-150
"""Products of smaller entries would be subnormal numbers, which are slow."""


class Panels(NamedTuple):
    """The columns of L, in runs that are stored as dense blocks.

    Panel s has the columns firsts[s]:firsts[s + 1], and the rows rows[heads[s]:heads[s + 1]], of
    which its own columns come first. Its values begin at offsets[s].

    Each row of `updates` is (source, target, a, b, at): the rows a:b of the source are columns of
    the target, and its rows from a on lie at places[at:] among the target's. They are in the order
    of their sources, and those of source s are updates[leaving[s]:leaving[s + 1]].
    """

    firsts: Array
    heads: Array
    rows: Array
    offsets: Array
    updates: Array
    places: Array
    leaving: Array
    arriving: Array
    """The numbers of the updates, in the order of their targets."""
    tallest: int


@compiled
def panel_starts(parents: Array, counts: Array, p: int) -> Array:
    """Flag the nodes that begin a panel, given the elimination tree in postorder."""
    begins, last = np.zeros(len(parents), np.bool_), len(parents) - 1
    while last >= 0:
        first, stored, zeros = last, counts[last], 0
        while first > 0 and parents[first - 1] <= last and (last - first + 2) * p <= _WIDEST:
            height = counts[last] + last - first + 1
            stored, zeros = stored + height, zeros + height - counts[first - 1]
            if zeros > _SHARE_OF_ZEROS * stored + _FREE_ZEROS / p**2:
                break
            first -= 1
        begins[first], last = True, first - 1
    return begins


@compiled
def factorise(
    panels: Panels, starts: Array, sources: Array, targets: Array, entries: Array, values: Array
) -> float:
    """Fill `values` with L, each panel row by row. Return log det A, or −1e300 if A is indefinite.

    The entries of A that belong to panel s are entries[sources[k]], for k in starts[s]:starts[s+1].
    They go to the places targets[k] of the panel.
    """
    firsts, heads, _, offsets, updates, places, _, arriving, tallest = panels
    scratch = np.empty(tallest * _WIDEST)
    corner, total, n = np.empty(_WIDEST**2), 0.0, 0
    for s in range(len(firsts) - 1):
        width, height = firsts[s + 1] - firsts[s], heads[s + 1] - heads[s]
        flat = values[offsets[s] : offsets[s + 1]]
        for k in range(len(flat)):
            flat[k] = 0
        for k in range(starts[s], starts[s + 1]):
            flat[targets[k]] = entries[sources[k]]
        stored = flat.reshape(height, width)
        while n < len(arriving) and updates[arriving[n], 1] == s:
            source, _, a, b, at = updates[arriving[n]]
            wide, tall = firsts[source + 1] - firsts[source], heads[source + 1] - heads[source] - a
            below = values[offsets[source] + a * wide : offsets[source + 1]].reshape(tall, wide)
            top = corner[: wide * (b - a)].reshape(wide, b - a)
            _transpose(below[: b - a], top)  # BLAS is twice as fast without a transposition
            product = scratch[: tall * (b - a)].reshape(tall, b - a)
            np.dot(below, top, product)
            _subtract(product, places[at : at + tall], stored)
            n += 1
        panel = scratch[: width * height].reshape(width, height)
        _transpose(stored, panel)
        for j in range(width):
            column = panel[j]
            _eliminate(panel, j)
            if not column[j] > 0:
                return -1e300
            total += math.log(column[j])
            scale = 1 / math.sqrt(column[j])
            for i in range(height):
                value = column[i] * scale
                column[i] = value if i >= j and abs(value) > _NEGLIGIBLE else 0
        _transpose(panel, stored)
    return total


@compiled
def _transpose(source: Array, target: Array) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[j, i]


@compiled
def _subtract(update: Array, where: Array, panel: Array) -> None:
    """Subtract `update` from the rows `where` of a panel, and the first of those columns."""
    height, width = update.shape
    if where[width - 1] - where[0] == width - 1 and width >= 8:
        first = np.uint64(where[0])
        for i in range(height):
            row = where[i]
            for j in range(np.uint64(width)):
                panel[row, first + j] -= update[i, j]
    else:
        for i in range(height):
            row = where[i]
            for j in range(width):
                panel[row, where[j]] -= update[i, j]


@compiled
def _eliminate(panel: Array, j: int) -> None:
    """Subtract the earlier columns from column j, four at a time to save passes over it."""
    column = panel[j]
    for k in range(0, j - 3, 4):
        c0, c1, c2, c3 = panel[k], panel[k + 1], panel[k + 2], panel[k + 3]
        l0, l1, l2, l3 = c0[j], c1[j], c2[j], c3[j]
        for i in range(len(column)):
            column[i] -= l0 * c0[i] + l1 * c1[i] + l2 * c2[i] + l3 * c3[i]
    for k in range(j - j % 4, j):
        c0, l0 = panel[k], panel[k, j]
        for i in range(len(column)):
            column[i] -= l0 * c0[i]


@compiled
def solve(panels: Panels, values: Array, x: Array) -> None:
    """Overwrite x, of shape (n, columns), with (L Lᵀ)⁻¹ x."""
    firsts, heads, rows, offsets, _, _, _, _, tallest = panels
    count, columns = len(firsts) - 1, x.shape[1]
    scratch, inner = np.empty((tallest, columns)), np.empty((tallest, columns))
    for step in range(2 * count):
        s = step if step < count else 2 * count - 1 - step
        width, own = firsts[s + 1] - firsts[s], x[firsts[s] : firsts[s + 1]]
        panel = values[offsets[s] : offsets[s + 1]].reshape(-1, width)
        below = rows[heads[s] + width : heads[s + 1]]
        outer = scratch[: len(below)]
        if step < count:
            for c in range(columns):
                for j in range(width):
                    value = own[j, c]
                    for k in range(j):
                        value -= panel[j, k] * own[k, c]
                    own[j, c] = value / panel[j, j]
            if len(below):
                if columns == 1:
                    np.dot(panel[width:], own.reshape(-1), outer.reshape(-1))
                else:
                    np.dot(panel[width:], own, outer)
            for c in range(columns):
                for i in range(len(below)):
                    x[below[i], c] -= outer[i, c]
            continue
        for c in range(columns):
            for i in range(len(below)):
                outer[i, c] = x[below[i], c]
        if len(below):
            if columns == 1:
                np.dot(outer.reshape(-1), panel[width:], inner[:width].reshape(-1))
            else:
                np.dot(panel[width:].T, outer, inner[:width])
        for c in range(columns):
            for j in range(width - 1, -1, -1):
                value = own[j, c] - (inner[j, c] if len(below) else 0.0)
                for k in range(j + 1, width):
                    value -= panel[k, j] * own[k, c]
                own[j, c] = value / panel[j, j]


@compiled
def selected_inverse(panels: Panels, values: Array, z: Array) -> None:
    """Fill z with the inverse on the pattern of L, laid out as L is.

    For a panel's columns J and its rows R below them, let Y = L_RJ L_JJ⁻¹. Then Z_RJ = −Z_RR Y,
    and Z_JJ = (L_JJ L_JJᵀ)⁻¹ − Yᵀ Z_RJ.
    """
    firsts, heads, _, offsets, updates, places, leaving, _, tallest = panels
    scratch = np.empty((4, tallest * _WIDEST))
    for s in range(len(firsts) - 2, -1, -1):
        width, height = firsts[s + 1] - firsts[s], heads[s + 1] - heads[s]
        panel = values[offsets[s] : offsets[s + 1]].reshape(height, width)
        inverse = scratch[0, : width * width].reshape(width, width)
        for j in range(width):
            row = inverse[j]
            for i in range(width):
                row[i] = i == j
            for k in range(j):
                earlier, weight = inverse[k], panel[j, k]
                for i in range(width):
                    row[i] -= weight * earlier[i]
            for i in range(width):
                row[i] /= panel[j, j]
        y = scratch[1, : height * width].reshape(height, width)
        if height > width:
            np.dot(panel[width:], inverse, y[width:])
        found = z[offsets[s] : offsets[s + 1]]
        for k in range(len(found)):
            found[k] = 0
        # Z_RR is symmetric, so each strip of its lower triangle serves twice.
        for n in range(leaving[s], leaving[s + 1]):
            _, target, a, b, at = updates[n]
            tall, where = height - a, places[at : at + height - a]
            known = z[offsets[target] : offsets[target + 1]].reshape(
                heads[target + 1] - heads[target], -1
            )
            strip = scratch[2, : tall * (b - a)].reshape(tall, b - a)
            _gather(known, where, strip)
            product = scratch[3, : tall * width].reshape(tall, width)
            if b < height:
                np.dot(strip[b - a :], y[a:b], product[b - a :])
            np.dot(strip.T, y[a:], product[: b - a])
            part, flat = found[a * width :], scratch[3]
            for k in range(len(part)):
                part[k] -= flat[k]
        block = found.reshape(height, width)
        np.dot(inverse.T, inverse, block[:width])
        if height > width:
            np.dot(y[width:].T, block[width:], inverse)
            for k in range(width * width):
                found[k] -= scratch[0, k]


@compiled
def _gather(panel: Array, where: Array, strip: Array) -> None:
    """Copy the rows `where` of a panel, and the first of those columns, to `strip`."""
    height, width = strip.shape
    if where[width - 1] - where[0] == width - 1 and width >= 8:
        first = np.uint64(where[0])
        for i in range(height):
            row = where[i]
            for j in range(np.uint64(width)):
                strip[i, j] = panel[row, first + j]
    else:
        for i in range(height):
            row = where[i]
            for j in range(width):
                strip[i, j] = panel[row, where[j]]
