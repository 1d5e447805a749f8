"""The covariance-based multivariate Matérn model (Gneiting, Kleiber and Schlather 2010)."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from cofield.arrays import Complexes, Floats
from cofield.checks import one_of
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.anisotropy import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    AnisotropicModel,
    anisotropy_arguments,
)
from cofield.models.base import Model
from cofield.models.parameters import Matrix, Parameter, Vector, pairs
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.matern import (
    KAPPA,
    NU,
    SIGMA,
    matern_correlation,
    matern_curve,
    matern_log_power,
)
from cofield.models.theory.shifts import longest, phases
from cofield.models.theory.sites import SitePairs
from cofield.notation import rounded


def _for_pairs(own: Parameter, default: str) -> Parameter:
    """The parameter of the cross-covariances that corresponds to the fields' `own`."""
    text = f"{own.symbol} of a cross-covariance; null is {default}"
    return dataclasses.replace(own, key=f"cross_{own.key}", shape="pair", help=text, nullable=True)


RHO = Parameter(
    "rho", "ρ", "pair", "Correlation at the peak, within its validity bound", -1, 1, scale=0.5
)
CROSS_KAPPA = _for_pairs(KAPPA, "√((κ_i² + κ_j²)/2)")
CROSS_NU = _for_pairs(NU, "(ν_i + ν_j)/2")
SHIFT = Parameter(
    "shift", "Δ", "field point", "Field i is read at s + Δ_i", -1e9, 1e9, length_power=1
)

_ROUNDING = 1e-9
_MOST_REMEMBERED = 4096


@dataclass(frozen=True, kw_only=True)
class MultivariateMatern(AnisotropicModel):
    """The multivariate Matérn model (Gneiting, Kleiber and Schlather 2010), with shifts.

        C_ij(h) = ρ_ij σ_i σ_j M(‖h + Δ_j − Δ_i‖; κ_ij, ν_ij)
        M(r; κ, ν) = 2^(1−ν) (κr)^ν K_ν(κr) / Γ(ν)

    The form is "parsimonious" when all κ are equal and ν_ij = (ν_i + ν_j)/2, and "shifted" if it
    also has shifts. Only two fields may depart from that, in the "full" form. The fields are
    Gaussian. Pairs are listed in the order (2, 1), (3, 1), (3, 2), …

    Parameters
    ----------
    sigma : sequence of float, shape (p,)
        σ, each field's standard deviation, in the unit of the field.
    kappa : sequence of float, shape (p,)
        κ, in inverse units of length. The range is √(8ν)/κ.
    nu : sequence of float, shape (p,)
        The smoothness ν. At 0.5 the covariance is exponential.
    rho : sequence of float, shape (p(p − 1)/2,), optional
        Each pair's correlation at the peak of its cross-covariance, within `rho_bounds`. By default
        0.
    cross_kappa : sequence of float or None, shape (p(p − 1)/2,), optional
        κ_ij, in inverse units of length. By default √((κ_i² + κ_j²)/2).
    cross_nu : sequence of float or None, shape (p(p − 1)/2,), optional
        ν_ij. By default (ν_i + ν_j)/2, which is the least that allows a correlation.
    shift : nested sequence of float, shape (p, d), optional
        Field i is read at s + Δ_i, in units of length (Li and Zhang 2011). By default 0.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MultivariateMatern(sigma=[1, 2], kappa=[1, 1], nu=[0.5, 1.5], rho=[0.5])
    >>> model.covariance(0)
    array([[1., 1.],
           [1., 4.]])
    >>> model.rho_bounds().round(3)
    array([[-0.866,  0.866]])
    """

    family = "multivariate_matern"
    title = "Multivariate Matérn"
    parameters = (SIGMA, KAPPA, NU, RHO, CROSS_KAPPA, CROSS_NU, SHIFT, ANISOTROPY, ANISOTROPY_ANGLE)
    forms = ("parsimonious", "shifted", "full")

    sigma: Vector
    kappa: Vector
    nu: Vector
    rho: Vector = ()
    cross_kappa: Sequence[float | None] = ()
    cross_nu: Sequence[float | None] = ()
    shift: Matrix = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.p > 2 and self.form == "full":
            raise CofieldError(
                "The full Matérn model has two fields. With more, all κ (kappa) must be equal, "
                "and cross_kappa and cross_nu left out."
            )
        for n, (rho, bound) in enumerate(zip(self.rho, self._pairwise_bounds, strict=True)):
            if abs(rho) > bound + _ROUNDING:
                reason = (
                    "for these κ and ν" if bound else "while its ν is below the mean of the fields'"
                )
                raise CofieldError(
                    f"{RHO.label((n,))} (rho) must lie within ±{floored(bound):g} {reason}, "
                    f"not {rho:g}."
                )
        if np.linalg.eigvalsh(self._coherence).min() < -_ROUNDING:
            raise CofieldError(
                "The entries of ρ (rho) are not valid together: bring one nearer to 0."
            )

    def rho_bounds(self) -> Floats:
        """Compute the values of ρ that give a valid model (Gneiting et al. 2010).

        Returns
        -------
        ndarray, shape (p(p − 1)/2, 2)
            The least and greatest value of each entry of `rho`, with the others held fixed.
        """
        intervals = []
        for (i, j), bound in zip(pairs(self.p), self._pairwise_bounds, strict=True):
            rest = [k for k in range(self.p) if k not in (i, j)]
            to_rest = self._coherence[np.ix_([i, j], rest)]
            explained = to_rest @ np.linalg.pinv(self._coherence[np.ix_(rest, rest)]) @ to_rest.T
            free = math.sqrt(max(0, (1 - explained[0, 0]) * (1 - explained[1, 1])))
            intervals.append(bound * (explained[0, 1] + np.array([-free, free])))
        return np.reshape(intervals, (-1, 2))

    def root(self, omega: Floats) -> Complexes:
        eigenvalues = self._eigenvalues(omega)
        own = [self._log_power(eigenvalues, i, i) / 2 for i in range(self.p)]
        rho = self._matrix(self.rho, np.ones(self.p))
        # Cholesky of the coherence, by hand: it may be singular at the bound.
        lower = np.zeros((self.p, self.p, len(omega)))
        for i in range(self.p):
            for j in range(i):
                rest = -(lower[i, :j] * lower[j, :j]).sum(axis=0)
                if rho[i, j]:
                    rest += rho[i, j] * np.exp(self._log_power(eigenvalues, i, j) - own[i] - own[j])
                np.divide(rest, lower[j, j], out=lower[i, j], where=lower[j, j] > 1e-7)
            lower[i, i] = np.sqrt(np.maximum(1 - (lower[i, :i] ** 2).sum(axis=0), 0))
        rows = zip(self.sigma, own, np.array(self.shift), lower, strict=True)
        root = [
            sigma * np.exp(half) * phases(omega, shift) * row for sigma, half, shift, row in rows
        ]
        return np.array(root, np.complex128).transpose(2, 0, 1)

    @cached_property
    def offset(self) -> Floats:
        """The longest difference Δ_i − Δ_j of two shifts, as a vector of shape (d,)."""
        shift = np.array(self.shift)
        return longest(shift[:, None] - shift)

    @property
    def form(self) -> str:
        if self._is_full:
            return "full"
        return "parsimonious" if self.symmetric else "shifted"

    @property
    def proportional(self) -> bool:
        """Whether all covariances have one κ and one ν, so that any correlation matrix is valid."""
        return len(set(self.nu)) == 1 and not self._is_full

    @property
    def _is_full(self) -> bool:
        crossed = any(value is not None for value in (*self.cross_kappa, *self.cross_nu))
        return crossed or len(set(self.kappa)) > 1

    def with_form(self, form: str) -> Self:
        if one_of("form", form, self.forms) == self.form:
            return self
        if form == "full":
            return self.replace(shift=(), cross_kappa=[self.kappa_matrix[i] for i in pairs(self.p)])
        shift = np.zeros((self.p, self.d))
        if form == "shifted":
            shift[1:, 0] = rounded(self.ranges().min() / 2)
        kappa = (
            self.kappa[0] if self.form != "full" else rounded(math.prod(self.kappa) ** (1 / self.p))
        )
        changed = self.replace(
            kappa=[kappa] * self.p, cross_kappa=(), cross_nu=(), shift=shift, rho=()
        )
        return changed.with_nearest_rho(self.rho)

    def with_nearest_rho(self, rho: Vector) -> Self:
        """Set the correlations, shrinking them towards 0 as far as validity demands.

        Parameters
        ----------
        rho : sequence of float, shape (p(p − 1)/2,)
            The wanted correlations.

        Returns
        -------
        MultivariateMatern
            A valid model.
        """
        bounds = self._pairwise_bounds
        clipped = np.clip(rho, -bounds, bounds)
        coherence = self._matrix(clipped / np.where(bounds > 0, bounds, 1), np.ones(self.p))
        valid = clipped / max(1, 1 - np.linalg.eigvalsh(coherence).min())
        return self.replace(rho=rho if np.allclose(valid, rho, 0, _ROUNDING) else valid)

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        return self.radial_components()[0].covariance_at(i, j, pairs)

    def radial_components(self) -> list[RadialComponent]:
        shifts = np.array(self.shift)
        return [RadialComponent(self._curve, shifts if shifts.any() else None, self._any_stretch)]

    def _curve(self, i: int, j: int, distances: Floats) -> Floats:
        kappa, nu = self.kappa_matrix.item(i, j), self.nu_matrix.item(i, j)
        if distances.ndim == 1 and len(distances) <= _MOST_REMEMBERED:
            return self._peaks.item(i, j) * _remembered(kappa, nu, distances.tobytes())
        return self._peaks.item(i, j) * matern_curve(nu)(kappa * distances)

    def with_fields(self, p: int) -> Self:
        if p > 2 and self.form == "full":
            raise CofieldError("The full Matérn model has two fields: choose another form first.")
        return super().with_fields(p)

    def with_dimension(self, d: int) -> Self:
        return AnisotropicModel.with_dimension(self.replace(rho=()), d).with_nearest_rho(self.rho)

    @classmethod
    def resembling(cls, other: Model) -> Self:
        kappa = rounded(math.sqrt(8) / np.exp(np.log(other.ranges()).mean()))
        sigma = [rounded(sd) for sd in other.sd()]
        model = cls(
            d=other.d,
            sigma=sigma,
            kappa=[kappa] * other.p,
            nu=[1.0] * other.p,
            **anisotropy_arguments(other),
        )
        return model.with_nearest_rho([round(other.correlation()[i], 2) for i in pairs(other.p)])

    def _matrix(self, below: Sequence[float | None] | Floats, otherwise: Floats) -> Floats:
        """A symmetric matrix with the given entries below the diagonal."""
        matrix = np.array(np.broadcast_to(otherwise, (self.p, self.p)))
        for (i, j), value in zip(pairs(self.p), below, strict=True):
            if value is not None:
                matrix[i, j] = matrix[j, i] = value
        return matrix

    @cached_property
    def kappa_matrix(self) -> Floats:
        """κ_ij, of shape (p, p)."""
        squares = np.square(self.kappa)
        return self._matrix(self.cross_kappa, np.sqrt(np.add.outer(squares, squares) / 2))

    @cached_property
    def nu_matrix(self) -> Floats:
        """ν_ij, of shape (p, p)."""
        return self._matrix(self.cross_nu, np.add.outer(self.nu, self.nu) / 2)

    def _log_power(self, eigenvalues: Floats, i: int, j: int) -> Floats:
        return matern_log_power(eigenvalues, self.kappa_matrix[i, j], self.nu_matrix[i, j], self.d)

    @cached_property
    def _pairwise_bounds(self) -> Floats:
        if self.proportional:
            return np.ones(len(self.rho))
        if not self._is_full:  # the ratio of the spectra is the same at every wavenumber
            nu = self.nu_matrix
            heights = gammaln(nu + self.d / 2) - gammaln(nu)
            logs = [(heights[i, i] + heights[j, j]) / 2 - heights[i, j] for i, j in pairs(self.p)]
            return np.exp(logs)
        return np.array([self._bound(i, j) for i, j in pairs(self.p)])

    def _bound(self, i: int, j: int) -> float:
        """The least √(S_ii S_jj) / S_ij over all wavenumbers, at ρ = 1 (their theorem 3)."""
        entries = ([i, j, i], [i, j, j])
        squares = self.kappa_matrix[entries] ** 2
        powers = (self.nu_matrix[entries] + self.d / 2) * [-1, -1, 2]
        if powers.sum() < -_ROUNDING:
            return 0.0
        # The ratio's log is Σ powers log(squares + λ), whose slope is zero at a quadratic's roots.
        unit = squares.max()
        others = [np.delete(squares, n) / unit for n in range(3)]
        turning = np.roots(powers @ [[1, a + b, a * b] for a, b in others]).real
        eigenvalues = unit * np.r_[0, turning.clip(0, 1e12), 1e12]
        own = (self._log_power(eigenvalues, i, i) + self._log_power(eigenvalues, j, j)) / 2
        return float(np.exp((own - self._log_power(eigenvalues, i, j)).min()))

    @cached_property
    def _coherence(self) -> Floats:
        """Each ρ over its own bound: the model is valid when this is non-negative definite."""
        bounds = self._pairwise_bounds
        return self._matrix(
            np.divide(self.rho, np.maximum(bounds, np.abs(self.rho)) + 1e-300), np.ones(self.p)
        )

    @cached_property
    def _peaks(self) -> Floats:
        return self._matrix(self.rho, np.ones(self.p)) * np.outer(self.sigma, self.sigma)

    def _covariance(self, lags: Floats) -> Floats:
        shift = np.array(self.shift)
        values = np.empty((len(lags), self.p, self.p))
        for i, j in np.ndindex(self.p, self.p):
            distances = np.linalg.norm((lags + (shift[j] - shift[i])) @ self.stretch, axis=1)
            values[:, i, j] = matern_correlation(
                distances, self.kappa_matrix.item(i, j), self.nu_matrix.item(i, j)
            )
        return values * self._peaks

    @cached_property
    def _ranges(self) -> Floats:
        return np.asarray(np.sqrt(8 * np.array(self.nu)) / self.kappa)


@functools.lru_cache(maxsize=64)
def _remembered(kappa: float, nu: float, distances: bytes) -> Floats:
    """A gradient asks for the same table of correlations for each pair, σ and ρ."""
    return matern_curve(nu)(kappa * np.frombuffer(distances))


def floored(bound: float) -> float:
    """Rounded down, so that the number shown is itself valid."""
    return math.floor(1000 * (bound + _ROUNDING / 2)) / 1000
