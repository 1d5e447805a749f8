"""Compiled loops over a stack of LDLᵀ factors.

Column j of the pattern holds rows[starts[j]:starts[j + 1]], ascending, the diagonal first.
values[entry, layer] is L below the diagonal and D on it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Entries of L decay geometrically for large shifts; subnormal numbers are slow to multiply.
_NEGLIGIBLE = 1e-60
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "fastmath": True, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(function, **_OPTIONS))


@compiled
def filled_pattern(matrix_starts: Array, matrix_rows: Array) -> tuple[Array, Array]:
    """The pattern of the Cholesky factor, by walking each row's elimination subtree."""
    n = len(matrix_starts) - 1
    parent = np.full(n, -1)
    visited = np.empty(n, np.int64)
    starts = np.zeros(n + 1, np.int64)
    filled = np.zeros(n, np.int64)
    rows = np.empty(0, np.int32)
    for writing in range(2):
        for i in range(n):
            visited[i] = i
            if writing:
                rows[starts[i]] = i
            filled[i] = 1
            for entry in range(matrix_starts[i], matrix_starts[i + 1]):
                j = matrix_rows[entry]
                while j < i and visited[j] != i:
                    if parent[j] == -1:
                        parent[j] = i
                    if writing:
                        rows[starts[j] + filled[j]] = i
                    filled[j] += 1
                    visited[j] = i
                    j = parent[j]
        if not writing:
            for j in range(n):
                starts[j + 1] = starts[j] + filled[j]
            rows = np.empty(starts[n], np.int32)
    return starts, rows


@compiled
def scattered(
    from_starts: Array, from_rows: Array, from_values: Array, starts: Array, rows: Array
) -> Array:
    """The entries of a lower triangle, laid out on a pattern that holds them all."""
    n = len(starts) - 1
    values, column = np.empty(len(rows), from_values.dtype), np.zeros(n, from_values.dtype)
    for j in range(n):
        for entry in range(from_starts[j], from_starts[j + 1]):
            if abs(from_values[entry]) > _NEGLIGIBLE:
                column[from_rows[entry]] = from_values[entry]
        for entry in range(starts[j], starts[j + 1]):
            values[entry] = column[rows[entry]]
            column[rows[entry]] = 0
    return values


@compiled
def factorise(starts: Array, rows: Array, values: Array) -> None:
    """Overwrite the lower triangles of the matrices with their factors, without pivoting."""
    layers = values.shape[1]
    l_kj = np.empty(layers, values.dtype)
    for j in range(len(starts) - 1):
        first, end = starts[j], starts[j + 1]
        for at_k in range(first + 1, end):
            for s in range(layers):
                ratio = values[at_k, s] / values[first, s]
                l_kj[s] = ratio if abs(ratio) > _NEGLIGIBLE else 0
            # The rows of column j from k on all occur in column k, in the same order.
            at_ik = starts[rows[at_k]]
            for at_i in range(at_k, end):
                while rows[at_ik] != rows[at_i]:
                    at_ik += 1
                for s in range(layers):
                    values[at_ik, s] -= values[at_i, s] * l_kj[s]
            for s in range(layers):
                values[at_k, s] = l_kj[s]


@compiled
def solve(starts: Array, rows: Array, values: Array, rhs: Array) -> Array:
    """The solutions for one vector, of shape (n, layers)."""
    n, layers = len(rhs), values.shape[1]
    x, own = np.zeros((n, layers), values.dtype), np.empty(layers, values.dtype)
    for j in range(n):
        for s in range(layers):
            own[s] = x[j, s] + rhs[j]
            x[j, s] = own[s] / values[starts[j], s]
        for entry in range(starts[j] + 1, starts[j + 1]):
            target, weights = x[rows[entry]], values[entry]
            for s in range(layers):
                target[s] -= weights[s] * own[s]
    for j in range(n - 1, -1, -1):
        for s in range(layers):
            own[s] = x[j, s]
        for entry in range(starts[j + 1] - 1, starts[j], -1):
            known, weights = x[rows[entry]], values[entry]
            for s in range(layers):
                own[s] -= weights[s] * known[s]
        for s in range(layers):
            x[j, s] = own[s]
    return x


@compiled
def selected_inverse(starts: Array, rows: Array, values: Array) -> Array:
    """The inverse Z on the factor's pattern: Z_ij = δ_ij / D_j − Σ_{k>j} Z_ik L_kj (Takahashi)."""
    layers = values.shape[1]
    z = np.zeros(values.shape, values.dtype)
    total = np.empty(layers, values.dtype)
    for j in range(len(starts) - 2, -1, -1):
        first, end = starts[j], starts[j + 1]
        for at_k in range(first + 1, end):
            at_ik = starts[rows[at_k]]
            for s in range(layers):
                total[s] = z[at_ik, s] * values[at_k, s]
            for at_i in range(at_k + 1, end):
                while rows[at_ik] != rows[at_i]:
                    at_ik += 1
                for s in range(layers):
                    total[s] += z[at_ik, s] * values[at_i, s]
                for s in range(layers):
                    z[at_i, s] -= z[at_ik, s] * values[at_k, s]
            for s in range(layers):
                z[at_k, s] -= total[s]
        for s in range(layers):
            z[first, s] = 1 / values[first, s]
        for at_k in range(first + 1, end):
            for s in range(layers):
                z[first, s] -= z[at_k, s] * values[at_k, s]
    return z


def pattern_of(matrix: Any) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """One pair of index types, so that each kernel is compiled once."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
