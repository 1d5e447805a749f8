"""The sparse operator K that takes fields back to their noise: K x = e."""

from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.nonstationary import NonstationaryOperator, isotropic_mesh
from cofield.fields.patterns import node_pattern
from cofield.fields.precision import (
    check_condition,
    filter_polynomial,
    mesh_powers,
    operator_log_determinant,
    precision,
)
from cofield.linalg import BlockPattern
from cofield.models import Model, SpdeModel


@dataclass(frozen=True, eq=False)
class NoiseOperator:
    pattern: BlockPattern
    blocks: Floats
    log_determinant: float
    squared: BlockPattern
    """The pattern of KᵀK."""


def check_operator(model: Model) -> SpdeModel:
    """Raise unless K is sparse, naming the nearest model for which it is."""
    if model.spde is None:
        raise CofieldError(
            f"With type G noise, the family {model.family} cannot be used with data, because it "
            "has no sparse operator. Use matern_spde with α = 2, or make the noise Gaussian."
        )
    equations = model.spde.equations
    steps = np.where(equations.oscillation > 0, 4, 2)
    if (equations.noise_alpha % steps).any():
        key = "noise_alpha" if equations.alpha.any() else "alpha"
        nearest = (
            np.maximum(np.floor(equations.noise_alpha / steps + 0.49), ~equations.alpha.any(axis=1))
            * steps
        )
        raise CofieldError(
            f"With type G noise, data need even orders α, not {key} = "
            f"{_listed(equations.noise_alpha)}. The nearest that works is {key} = "
            f"{_listed(nearest)}; use that, or make the noise Gaussian."
        )
    return model.spde


def noise_operator(model: Model, mesh: Mesh) -> NoiseOperator:
    """K = (R⁻¹ ⊗ C) N⁻¹H(T), with the unknowns node by node."""
    model = check_operator(model)
    equations, p, isotropic = model.equations, model.p, isotropic_mesh(model, mesh)
    terms = np.zeros((int(equations.noise_alpha.max()) // 2 + 2, p, p))
    for i, (shift, order) in enumerate(
        zip(equations.noise_shifts, equations.noise_alpha, strict=True)
    ):
        factor = filter_polynomial(shift, order / 2)
        assert factor is not None
        for k, matrix in enumerate((equations.mass_terms, equations.stiffness_terms)):
            terms[k : k + len(factor), i] += np.outer(factor, matrix[i])
    degree = int(np.flatnonzero(terms.any(axis=(1, 2)))[-1])
    check_condition(model, isotropic, 2 * degree)
    stretched, log_mass = model.anisotropy is not None, p * np.log(mesh.mass).sum()
    pattern = node_pattern(mesh, degree, p, stretched, with_cells=False)
    if model.stationary:
        unmixed = model.dependence_matrix() @ terms[: degree + 1]
        blocks: Floats = mesh_powers(isotropic, pattern, degree) @ unmixed.reshape(degree + 1, -1)
        log_determinant = operator_log_determinant(model, mesh) + log_mass
        log_determinant -= len(mesh) * np.linalg.slogdet(model.mixing_matrix)[1]
    else:
        blocks = NonstationaryOperator(model, mesh).unmixed(pattern)
        noise = len(mesh) * np.linalg.slogdet(model.driving_noise.white_covariance)[1] + log_mass
        log_determinant = (precision(model, mesh).log_determinant + noise) / 2
    squared = node_pattern(mesh, 2 * degree, p, stretched)
    return NoiseOperator(pattern, blocks.reshape(-1, p, p), float(log_determinant), squared)


def _listed(values: Floats) -> str:
    return "[" + ", ".join(f"{value:g}" for value in values) + "]"
