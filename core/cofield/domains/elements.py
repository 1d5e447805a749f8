"""Piecewise linear finite elements on segments and triangles."""

import math

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.linalg import Sparse


def assemble(nodes: Floats, cells: Indices) -> tuple[Floats, Sparse]:
    """The lumped mass h_i = ∫ φ_i and the stiffness G_ij = ∫ ∇φ_i·∇φ_j."""
    corners = cells.shape[1]
    edges = nodes[cells[:, 1:]] - nodes[cells[:, :1]]
    metric = edges @ edges.transpose(0, 2, 1)
    volumes = np.sqrt(np.linalg.det(metric)) / math.factorial(corners - 1)
    # Gradients of the hat functions, in each cell's own coordinates.
    gradients = np.vstack([-np.ones(corners - 1), np.eye(corners - 1)])
    local = volumes[:, None, None] * (gradients @ np.linalg.inv(metric) @ gradients.T)

    mass = np.bincount(cells.ravel(), np.repeat(volumes / corners, corners), len(nodes))
    # A right angle gives an entry of zero; keeping its rounding error would only add fill.
    kept = (np.abs(local) > 1e-12 * local.max(axis=(1, 2), keepdims=True)).ravel()
    rows = np.repeat(cells, corners, axis=1).ravel()[kept].astype(np.int32)
    columns = np.tile(cells, corners).ravel()[kept].astype(np.int32)
    stiffness = sparse.csc_array((local.ravel()[kept], (rows, columns)), (len(nodes),) * 2)
    return np.asarray(mass, dtype=np.float64), stiffness
