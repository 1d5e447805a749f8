"""Models and independent computations that several test modules use."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

import cofield

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests" / "reference_values.json").read_text())
"""Stationary values by quadrature. reference_values.py says how good they are, and checks them."""
SPDE_CASES = [name for name in REFERENCE if name.startswith(("system_", "matern_", "nig_"))]


def reference_model(name):
    return cofield.model_from_dict(REFERENCE[name]["model"])


def unavailable(reason):
    """Skip, except in CI, which must run everything."""
    (pytest.fail if os.environ.get("COFIELD_REQUIRE_ALL") else pytest.skip)(reason)


def scaled_error(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    return np.abs(np.asarray(actual) - expected).max() / np.abs(expected).max()


def dense_map(model, mesh):
    """The matrix from the stacked noises e to the stacked fields, by the papers' formulas."""
    h, n, p = mesh.mass, len(mesh), model.p
    stiffness, root = mesh.stiffness.toarray(), np.sqrt(mesh.mass)
    eigenvalues, vectors = np.linalg.eigh(stiffness / np.outer(root, root))

    def power(kappa, exponent, turn):
        scaled = (
            vectors * np.abs(kappa**2 * np.exp(1j * np.pi * turn) + eigenvalues.clip(0)) ** exponent
        )
        return scaled @ vectors.T * root / root[:, None]

    turns = model.oscillation or [0] * p
    if model.family == "system":
        blocks = [
            [
                b * (k**2 * np.diag(h) + stiffness if a else np.diag(h))
                for b, k, a in zip(*row, strict=True)
            ]
            for row in zip(model.b, model.kappa, model.alpha, strict=True)
        ]
        filters = [
            power(k, -a / 2, w)
            for k, a, w in zip(model.noise_kappa, model.noise_alpha, turns, strict=True)
        ]
    else:
        sigma, kappa, alpha = map(np.array, (model.sigma, model.kappa, model.alpha))
        nu = alpha - model.d / 2
        c = np.sqrt(
            gamma(nu) / (sigma**2 * gamma(alpha) * (4 * np.pi) ** (model.d / 2) * kappa ** (2 * nu))
        )
        blocks = [[np.diag(h) * c[i] * (i == j) for j in range(p)] for i in range(p)]
        filters = [power(k, -a / 2, w) for k, a, w in zip(kappa, alpha, turns, strict=True)]
    sources = np.block(
        [[h[:, None] * filters[i] / h * (i == j) for j in range(p)] for i in range(p)]
    )
    mixing = np.kron(np.linalg.inv(model.dependence_matrix()), np.eye(n))
    return np.linalg.solve(np.block(blocks), sources @ mixing)


def dense_covariance(model, mesh):
    """cov(x_i at node a, x_j at node b), indexed [i, a, j, b]."""
    h, n, p = mesh.mass, len(mesh), model.p
    skew = np.array(
        [0 if e is None else m / np.sqrt(e) for m, e in zip(model.mu, model.eta, strict=True)]
    )
    across_fields = np.outer(skew, skew) if model.noise in ("G1", "G3") else np.diag(skew**2)
    across_nodes = np.outer(h, h) if model.noise in ("G1", "G2") else np.diag(h)
    noise = np.kron(np.eye(p), np.diag(h))
    if model.noise != "gaussian":
        noise += np.kron(across_fields, across_nodes)
    to_fields = dense_map(model, mesh)
    return (to_fields @ noise @ to_fields.T).reshape(p, n, p, n)


def assert_mean(draws, expected, slack=0.0):
    """Rows of `draws` are independent; their mean must lie within four standard errors."""
    error = 4 * stats.sem(draws, axis=0) + slack
    assert (np.abs(np.mean(draws, axis=0) - expected) <= error).all()
    assert (error < 0.35 * np.abs(expected).max()).all(), "too few draws to tell"
