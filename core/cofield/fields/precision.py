"""The sparse precision of an SPDE model on a mesh.

Where M(λ) = (F Σ Fᵀ)⁻¹ is a polynomial Σ M_k λ^k, the precision is Σ M_k ⊗ C T^k.
"""

import functools
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse

from cofield.arrays import Floats, read_only
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.nonstationary import NonstationaryOperator, isotropic_mesh
from cofield.fields.patterns import node_pattern
from cofield.linalg import BlockPattern, cache, factorise
from cofield.models import Model, SpdeModel, parts_of

_WORST_CONDITION = 1e13


@dataclass(frozen=True, eq=False)
class Precision:
    pattern: BlockPattern
    blocks: Floats
    log_determinant: float


def is_markov(model: Model) -> bool:
    """Whether the model has a sparse precision on a mesh."""
    return model.spde is not None and _inverse_power(model.spde) is not None


def check_markov(model: Model) -> SpdeModel:
    """The SPDE of `model`; raises unless it has a sparse precision."""
    if len(parts_of(model)) > 1:
        raise CofieldError(
            "A sum of scales has no sparse precision, which the mesh method and a hard edge need. "
            "Use one scale, or the method auto with an extension."
        )
    if model.spde is None or not is_markov(model):
        raise CofieldError(
            f"This {model.family} model has no sparse precision on a mesh. Use an SPDE family "
            "with whole orders α. If ρ ≠ 0 or ω ≠ 0, the orders must be even, and if both, "
            "multiples of 4."
        )
    return model.spde


def precision(model: Model, mesh: Mesh) -> Precision:
    """The inverse of the covariance at the nodes, leaving out G1's and G2's random level."""
    model = check_markov(model)
    terms = cast(Floats, _inverse_power(model))
    degree, isotropic = len(terms) - 1, isotropic_mesh(model, mesh)
    check_condition(model, isotropic, degree)
    pattern = node_pattern(mesh, degree, model.p, model.anisotropy is not None)
    if not model.stationary:
        blocks = NonstationaryOperator(model, mesh).precision(pattern)
        return Precision(pattern, blocks, pattern.factorise(blocks).log_determinant)
    powers = mesh_powers(isotropic, pattern, degree)
    blocks = (powers @ terms.reshape(degree + 1, -1)).reshape(-1, model.p, model.p)
    mixed = model.mixing_matrix @ model.driving_noise.white_covariance @ model.mixing_matrix.T
    noise = len(mesh) * np.linalg.slogdet(mixed)[1] - model.p * np.log(mesh.mass).sum()
    return Precision(pattern, blocks, float(2 * operator_log_determinant(model, mesh) - noise))


def check_condition(model: SpdeModel, mesh: Mesh, degree: int) -> None:
    least = float(np.abs(model.equations.singularities).min())
    if (mesh.top_eigenvalue / least) ** degree > _WORST_CONDITION:
        raise CofieldError(
            "An effective κ (kappa) is too small for a precision: κ × the node "
            f"spacing is {least**0.5 * mesh.spacing:.3g}. Raise κ, or use fewer nodes."
        )


def operator_log_determinant(model: SpdeModel, mesh: Mesh) -> float:
    """log |det N⁻¹H(T)|, from one scalar operator for each root of det N⁻¹H(λ)."""
    equations, total = model.equations, 0.0
    pattern = node_pattern(mesh, 1, 1, model.anisotropy is not None, with_cells=False)
    mesh = isotropic_mesh(model, mesh)
    for root in np.concatenate([equations.roots(block) for block in equations.blocks]):
        total += _log_determinant(mesh, pattern, -root) - len(mesh) * np.log(abs(root))
    for shift, order in zip(equations.noise_shifts, equations.noise_alpha, strict=True):
        total += order / 2 * _log_determinant(mesh, pattern, shift) if order else 0
    return float(total + len(mesh) * np.linalg.slogdet(equations.mass_terms)[1])


def mesh_powers(mesh: Mesh, pattern: BlockPattern, degree: int) -> Floats:
    """C T^k on the pattern, a column for each k up to `degree`."""

    def build() -> Floats:
        powers = [sparse.diags_array(mesh.mass)]
        for _ in range(degree):
            powers.append(mesh.stiffness @ (sparse.diags_array(1 / mesh.mass) @ powers[-1]))
        return read_only(np.column_stack([pattern.aligned(power) for power in powers]))

    return cache.get(("powers", mesh.key, len(pattern), degree), build, fleeting=True)


def filter_polynomial(shift: complex, power: float) -> Floats | None:
    """|shift + λ|^power as a polynomial in λ, if it is one."""
    if shift.imag:
        base, power = [abs(shift) ** 2, 2 * shift.real, 1], power / 2
    else:
        base = [shift.real, 1]
    return np.asarray(polynomial.polypow(base, int(power)), np.float64) if power % 1 == 0 else None


@functools.lru_cache(maxsize=16)
def _inverse_power(model: SpdeModel) -> Floats | None:
    """M = Hᵀ N⁻¹ (R Σ Rᵀ)⁻¹ N⁻¹ H, indexed [k, i, j]; None if it is no polynomial."""
    equations, mixing = model.equations, model.mixing_matrix
    weights = np.linalg.inv(mixing @ model.driving_noise.white_covariance @ mixing.T)
    filters = list(zip(equations.noise_shifts, equations.noise_alpha, strict=True))
    rows = np.array([equations.mass_terms, equations.stiffness_terms])
    terms = np.zeros((int(equations.noise_alpha.max()) + 3, model.p, model.p))
    for i, j in np.argwhere(np.abs(weights) > 1e-13):
        halves = [filter_polynomial(filters[n][0], filters[n][1] / 2) for n in (i, j)]
        both = filter_polynomial(*filters[i]) if i == j else None
        if halves[0] is not None and halves[1] is not None:
            both = np.convolve(halves[0], halves[1])
        if both is None:
            return None
        for a, b in np.ndindex(2, 2):
            outer = weights[i, j] * np.outer(rows[a, i], rows[b, j])
            terms[a + b : a + b + len(both)] += both[:, None, None] * outer
    return read_only(terms[: np.flatnonzero(terms.any(axis=(1, 2)))[-1] + 1])


def _log_determinant(mesh: Mesh, pattern: BlockPattern, shift: complex) -> float:
    """log |det(T + shift)|."""
    value = complex(shift.real, abs(shift.imag)) if shift.imag else shift.real

    def build() -> _Number:
        if shift.imag or shift.real <= 0:
            whole = factorise(
                mesh.stiffness + sparse.diags_array(value * mesh.mass)
            ).log_determinant
        else:
            whole = pattern.factorise(mesh_powers(mesh, pattern, 1) @ [value, 1]).log_determinant
        return _Number(whole - np.log(mesh.mass).sum())

    return cache.get(("log determinant", mesh.key, value), build, fleeting=True).value


@dataclass(frozen=True)
class _Number:
    value: float
    nbytes: int = 1000
    """About what an entry of the cache takes."""
