"""Compiled loops over blocks: small Cholesky factors, and the gradient through them.

A row of `members` lists a block's points, its responses last, with −1 in an empty slot. A slot has
the same field in every block. So LANES blocks are worked on side by side, along the last axis of
each array, which lets the processor's vector units work on even the smallest matrices.

`source` says where covariances come from: positions and tables, or the values of listed pairs with
the index of each entry's pair. `errors` holds each point's sample, the covariance of the errors
within a sample, and each point's further variance.
"""

import math

import numpy as np

from cofield.arrays import Array
from cofield.inference.solvers.table_kernels import add_weight, locate, slope
from cofield.linalg.kernels import compiled

LANES = 32
_Source = tuple[Array, Array, Array, Array]
_Errors = tuple[Array, Array, Array]


@compiled
def _gather(members: Array, first: int, positions: Array, index: Array, places: Array) -> None:
    """The points of the blocks from `first` on, and their positions. The last block is repeated."""
    for lane in range(index.shape[1]):
        block = min(first + lane, len(members) - 1)
        for a in range(len(index)):
            index[a, lane] = point = members[block, a]
            for c in range(len(positions)):
                for axis in range(3):
                    places[c, a, axis, lane] = positions[c, max(point, 0), axis]


@compiled
def _squares(places: Array, a: int, b: int, squares: Array) -> None:
    for lane in range(len(squares)):
        x = places[a, 0, lane] - places[b, 0, lane]
        y = places[a, 1, lane] - places[b, 1, lane]
        z = places[a, 2, lane] - places[b, 2, lane]
        squares[lane] = x * x + y * y + z * z


@compiled
def _fill(
    matrix: Array,
    index: Array,
    places: Array,
    fields: Array,
    first: int,
    source: _Source,
    errors: _Errors,
) -> None:
    """The lower triangles of the blocks' covariances, with the identity in empty slots."""
    _, tables, values, pairs = source
    sample, shared, own = errors
    lanes = index.shape[1]
    squares, samples = np.empty(lanes), np.empty(index.shape, np.int64)
    for a in range(len(fields)):
        for lane in range(lanes):
            samples[a, lane] = sample[index[a, lane]]
        for b in range(a + 1):
            entry, error = matrix[a, b], shared[fields[a], fields[b]]
            for lane in range(lanes):
                entry[lane] = error if samples[a, lane] == samples[b, lane] else 0.0
            for c in range(len(tables)):
                table = tables[c, fields[a], fields[b]]
                _squares(places[c], a, b, squares)
                for lane in range(lanes):
                    cell, t = locate(squares[lane])
                    at = np.uint64(cell)
                    entry[lane] += table[at, 0] + t * (
                        table[at, 1] + t * (table[at, 2] + t * table[at, 3])
                    )
            if len(values):
                for lane in range(lanes):
                    entry[lane] += values[
                        pairs[min(first + lane, len(pairs) - 1), a * (a + 1) // 2 + b]
                    ]
            for lane in range(lanes):
                entry[lane] = entry[lane] if min(index[a, lane], index[b, lane]) >= 0 else 0.0
        for lane in range(lanes):
            matrix[a, a, lane] += own[index[a, lane]] if index[a, lane] >= 0 else 1.0


@compiled
def _cholesky(matrix: Array, floor: float) -> int:
    """In place, with the reciprocals of the pivots on the diagonal.

    A point that the earlier ones determine, to within `floor` of its variance, is left out of
    the later points' conditioning. Returns how many there were.
    """
    size, lanes, redundant = len(matrix), matrix.shape[2], 0
    total, inverses = np.empty(lanes), np.empty((size, lanes))
    for a in range(size):
        row = matrix[a]
        for b in range(a + 1):
            other = matrix[b]
            for lane in range(lanes):
                total[lane] = row[b, lane]
            for k in range(0, b - 3, 4):  # four terms at a time spare loads and stores of the total
                for lane in range(lanes):
                    total[lane] -= (
                        row[k, lane] * other[k, lane]
                        + row[k + 1, lane] * other[k + 1, lane]
                        + row[k + 2, lane] * other[k + 2, lane]
                        + row[k + 3, lane] * other[k + 3, lane]
                    )
            for k in range(b - b % 4, b):
                for lane in range(lanes):
                    total[lane] -= row[k, lane] * other[k, lane]
            if b < a:
                for lane in range(lanes):
                    row[b, lane] = total[lane] * inverses[b, lane]
        for lane in range(lanes):
            least = floor * row[a, lane]
            row[a, lane] = 1 / math.sqrt(max(total[lane], least))
            inverses[a, lane] = row[a, lane] if total[lane] > least else 0.0
            redundant += total[lane] <= least
    return redundant


@compiled
def _back_substitute(lower: Array, x: Array, size: int) -> None:
    """x = L⁻ᵀ x, for the first `size` rows."""
    known = np.empty(x.shape[1])
    for a in range(size - 1, -1, -1):
        for lane in range(len(known)):
            known[lane] = x[a, lane] = x[a, lane] * lower[a, a, lane]
        for b in range(a):
            for lane in range(len(known)):
                x[b, lane] -= lower[a, b, lane] * known[lane]


@compiled
def _inverse_row(lower: Array, index: Array, slot: int, row: Array) -> None:
    """Row `slot` of L⁻¹, which whitens that response; 0 where the slot is empty."""
    row[:] = 0
    for lane in range(row.shape[1]):
        row[slot, lane] = index[slot, lane] >= 0
    _back_substitute(lower, row, slot + 1)


@compiled
def whitening_rows(
    members: Array, fields: Array, source: _Source, errors: _Errors, floor: float, rows: Array
) -> int:
    """Write the last rows of each block's L⁻¹ to `rows`, and count the redundant points."""
    size, responses, redundant = len(fields), rows.shape[1], 0
    matrix, row = np.empty((size, size, LANES)), np.empty((size, LANES))
    index, places = np.empty((size, LANES), np.int64), np.empty((len(source[0]), size, 3, LANES))
    for first in range(0, len(members), LANES):
        _gather(members, first, source[0], index, places)
        _fill(matrix, index, places, fields, first, source, errors)
        redundant += _cholesky(matrix, floor)
        for response in range(responses):
            _inverse_row(matrix, index, size - responses + response, row)
            for lane in range(min(LANES, len(members) - first)):
                for a in range(size):
                    rows[first + lane, response, a] = row[a, lane]
    return redundant


@compiled
def _score_vectors(lower: Array, index: Array, residuals: Array, left: Array, right: Array) -> None:
    """The l and u of each response, whose log density changes by lᵀ dK u.

    With l its row of L⁻¹, z its whitened residual, and α = K⁻¹ y for the points before it,
    u = z α + (z² − 1) l / 2.
    """
    size, lanes = index.shape
    z, total = np.empty((size, lanes)), np.empty(lanes)
    for a in range(size):
        for lane in range(lanes):
            total[lane] = residuals[index[a, lane]] if index[a, lane] >= 0 else 0.0
        for b in range(a):
            for lane in range(lanes):
                total[lane] -= lower[a, b, lane] * z[b, lane]
        for lane in range(lanes):
            z[a, lane] = total[lane] * lower[a, a, lane]
    for response in range(len(left)):
        slot, row, u = size - len(left) + response, left[response], right[response]
        _inverse_row(lower, index, slot, row)
        for a in range(size):
            for lane in range(lanes):
                u[a, lane] = z[a, lane] if a < slot else 0.0
        _back_substitute(lower, u, slot)
        for a in range(size):
            for lane in range(lanes):
                u[a, lane] = (
                    z[slot, lane] * u[a, lane] + (z[slot, lane] ** 2 - 1) / 2 * row[a, lane]
                )


@compiled
def add_scores(
    members: Array,
    fields: Array,
    source: _Source,
    errors: _Errors,
    floor: float,
    responses: int,
    residuals: Array,
    totals: tuple[Array, Array, Array, Array],
) -> None:
    """Add the log-likelihood's derivatives in the tables' coefficients, the positions, the listed
    values and the errors' covariance to `totals`."""
    on_tables, on_positions, on_values, on_errors = totals
    positions, tables, _, pairs = source
    size = len(fields)
    matrix, weights, squares = np.empty((size, size, LANES)), np.empty(LANES), np.empty(LANES)
    index, places = np.empty((size, LANES), np.int64), np.empty((len(positions), size, 3, LANES))
    left, right = np.empty((responses, size, LANES)), np.empty((responses, size, LANES))
    samples, pulls = np.empty((size, LANES), np.int64), np.empty(places.shape)
    for first in range(0, len(members), LANES):
        used = min(LANES, len(members) - first)
        _gather(members, first, positions, index, places)
        _fill(matrix, index, places, fields, first, source, errors)
        _cholesky(matrix, floor)
        _score_vectors(matrix, index, residuals, left, right)
        pulls[:] = 0
        for a in range(size):
            for lane in range(used):
                samples[a, lane] = errors[0][index[a, lane]]
            for b in range(a + 1):
                weights[:] = 0
                half, within = 0.5 if a == b else 1.0, 0.0
                for r in range(responses):
                    for lane in range(used):
                        weights[lane] += half * (
                            left[r, a, lane] * right[r, b, lane]
                            + right[r, a, lane] * left[r, b, lane]
                        )
                for lane in range(used):
                    within += weights[lane] if samples[a, lane] == samples[b, lane] else 0.0
                on_errors[fields[a], fields[b]] += within
                for lane in range(used if len(on_values) else 0):
                    on_values[pairs[first + lane, a * (a + 1) // 2 + b]] += weights[lane]
                for c in range(len(tables)):
                    _squares(places[c], a, b, squares)
                    on_table = on_tables[c, fields[a], fields[b]]
                    for lane in range(used):
                        add_weight(on_table, squares[lane], weights[lane])
                    if on_positions.shape[1]:
                        table = tables[c, fields[a], fields[b]]
                        _add_pulls(table, squares, weights, places[c], a, b, pulls[c])
        for c in range(len(tables) if on_positions.shape[1] else 0):
            for a in range(size):
                for lane in range(used):
                    for axis in range(3):
                        on_positions[c, index[a, lane], axis] += pulls[c, a, axis, lane]


@compiled
def _add_pulls(
    table: Array, squares: Array, weights: Array, places: Array, a: int, b: int, pulls: Array
) -> None:
    """Add the derivatives in the positions of slots a and b. Overwrites `squares`."""
    for lane in range(len(squares)):
        squares[lane] = weights[lane] * slope(table, squares[lane])
    for axis in range(3):
        for lane in range(len(squares)):
            pull = squares[lane] * (places[a, axis, lane] - places[b, axis, lane])
            pulls[a, axis, lane] += pull
            pulls[b, axis, lane] -= pull


@compiled
def colour(members: Array, rows: Array, order: Array, values: Array) -> None:
    """Turn white noise `values` into a draw, by undoing the whitening block by block in `order`."""
    size, responses = members.shape[1], rows.shape[1]
    for block in order:
        for response in range(responses):
            slot = size - responses + response
            point = members[block, slot]
            if point >= 0:
                total = values[point]
                for a in range(slot):
                    total -= rows[block, response, a] * values[members[block, a]]
                values[point] = total / rows[block, response, slot]
