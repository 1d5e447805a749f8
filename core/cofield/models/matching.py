"""Matching systems of SPDEs and multivariate Matérn models (Hu et al. 2013, section 3.3).

The match is derived from the spectra: the paper's equations 44 and 48 have misprints.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.models.anisotropy import anisotropy_of
from cofield.models.base import Model
from cofield.models.parameters import pairs
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.dependence import rho_for
from cofield.models.spde.system import System
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.theory.matern import NU, matern_log_power

_EXACT = 1e-6


@dataclass(frozen=True)
class Match:
    """The result of `matching_matern` or `matching_system`.

    Parameters
    ----------
    model : Model
        The matching model, of the other family.
    exact : bool
        Whether the spectra and covariances of the two models agree, to a relative 10⁻⁶.
    error : float
        The largest difference of their covariances, divided by the standard deviations.
    """

    model: Model
    exact: bool
    error: float


def matching_matern(system: Model) -> Match:
    """Find the multivariate Matérn model that matches an SPDE model (Hu et al. 2013, section 3.3).

    It has the same variances, smoothness and spectrum at 0. With more than two fields it is
    parsimonious. Correlations are shrunk where validity demands.

    Parameters
    ----------
    system : System or MaternSPDE
        The model to match.

    Returns
    -------
    Match
        A `MultivariateMatern`, and how well it matches.

    Examples
    --------
    >>> import cofield
    >>> spde = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.5, 0.5], rho=[1])
    >>> match = cofield.matching_matern(spde)
    >>> match.exact, match.model.nu
    (True, (1.0, 1.0))
    """
    if not isinstance(system, SpdeModel):
        raise CofieldError(f"matching_matern needs an SPDE model, not {show(system)}.")
    p, d = system.p, system.d
    covariance = system.covariance(0) - system.constant_covariance
    far = 1e3 * math.sqrt(np.abs(system.equations.singularities).max())
    at_zero, tail, farther = system.spectrum([0, far, 2 * far])

    def shape(i: int, j: int, least_nu: float) -> tuple[float, float] | None:
        if min(at_zero[i, j] * covariance[i, j], tail[i, j] * farther[i, j]) <= 0:
            return None
        nu = round((math.log2(tail[i, j] / farther[i, j]) - d) / 2, 4)
        nu = min(max(nu, least_nu), NU.high)
        at_unit_kappa = np.exp(matern_log_power(np.zeros(1), 1, nu, d))[0] / (2 * math.pi) ** d
        return float(at_unit_kappa * covariance[i, j] / at_zero[i, j]) ** (1 / d), nu

    kappa, nu = zip(*(shape(i, i, NU.low) or (far, NU.high) for i in range(p)), strict=True)
    sigma = np.sqrt(np.diag(covariance))
    cross = shape(1, 0, sum(nu) / 2) if p == 2 else None
    matern = MultivariateMatern(
        d=d,
        sigma=sigma.tolist(),
        kappa=kappa if p == 2 else [float(np.exp(np.log(kappa).mean()))] * p,
        nu=nu,
        cross_kappa=cross[:1] if cross else (),
        cross_nu=cross[1:] if cross else (),
    )
    rho = [covariance[i, j] / (sigma[i] * sigma[j]) for i, j in pairs(p)]
    return _compared(matern.with_nearest_rho(rho), system)


def matching_system(matern: Model) -> Match:
    """Find the system of SPDEs that matches a Matérn model (Hu et al. 2013, section 3.3).

    It has the same marginal covariances and co-located correlations. With one κ and one ν of at
    least 2 − d/2, it is a triangular system with unmixed noise, as in the paper. Otherwise the
    dependence lies in the mixing, and the match is exact for a parsimonious model.

    Parameters
    ----------
    matern : MultivariateMatern
        The model to match. Its shifts are left out.

    Returns
    -------
    Match
        A `System`, and how well it matches.
    """
    if not isinstance(matern, MultivariateMatern):
        raise CofieldError(f"matching_system needs a MultivariateMatern, not {show(matern)}.")
    p, d = matern.p, matern.d
    kappa, order = np.array(matern.kappa), np.array(matern.nu) + d / 2
    unit = System(
        d=d,
        b=np.eye(p).tolist(),
        kappa=[matern.kappa] * p,
        alpha=[(2.0 * (order >= 2)).tolist()] * p,
        noise_alpha=np.where(order >= 2, order - 2, order).tolist(),
        noise_kappa=matern.kappa,
    )
    # The correlation of fields that share one noise limits what mixing can reach.
    shared = unit.replace(rho=[1e6 * (j == 0) for _, j in pairs(p)]).correlation()
    wanted = matern.replace(shift=()).correlation() / shared
    scale = np.diag(unit.sd() / matern.sd())
    system = unit.replace(b=scale, rho=rho_for(wanted, margin=1e-9))
    if np.ptp(kappa) == 0 and np.ptp(order) == 0:
        system = unit.replace(b=np.tril(system.dependence_matrix() @ scale))
    return _compared(system, matern)


def counterpart(model: Model) -> Callable[[Model], Match] | None:
    """The function that matches `model` in the other kind of family, if there is one."""
    if anisotropy_of(model):
        return None
    if isinstance(model, MultivariateMatern):
        return matching_system
    return matching_matern if isinstance(model, SpdeModel) else None


def converted(model: Model, family: type[Model]) -> Model:
    """A model of `family` like `model`: its match, where there is one."""
    if (match := counterpart(model)) and family in (System, MultivariateMatern):
        with suppress(CofieldError):
            if isinstance(other := match(model).model, family):
                return other
    return family.resembling(model)


def _compared(match: Model, original: Model) -> Match:
    ranges, direction = original.ranges(), original.direction
    k = np.geomspace(0.1 / ranges.max(), 1e3 / ranges.min(), 30)
    spectra = original.spectrum(k, direction)
    sizes = np.sqrt(np.einsum("kii->ki", spectra).real)
    apart = np.abs(match.spectrum(k) - spectra) / (sizes[:, :, None] * sizes[:, None, :])
    lags = np.r_[0, np.geomspace(ranges.min() / 30, 2 * ranges.max(), 20)]
    gaps = np.abs(match.covariance(lags) - original.covariance(lags, direction))
    error = float((gaps / np.outer(original.sd(), original.sd())).max())
    return Match(match, bool(max(apart.max(), error) < _EXACT), error)
