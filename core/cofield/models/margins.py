"""A model in terms of Matérn fields, which is what other packages take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.models.anisotropy import anisotropy_arguments
from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.matching import matching_matern
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum
from cofield.models.theory.matern import matern_correlation


@dataclass(frozen=True)
class MaternMargin:
    """The Matérn covariance of one field, or one near it."""

    field: int
    """Counted from 1."""
    sd: float
    kappa: float
    nu: float
    caveats: tuple[str, ...]
    """How the field differs from a Gaussian field with this covariance."""


def matern_margins(model: Model) -> Iterator[MaternMargin]:
    """One for each field, with any anisotropy left out; raises if there are none."""
    if isinstance(model, SpdeModel) and model.stationary and model.oscillation is None:
        plain = model.replace(anisotropy=None, anisotropy_angle=None)
        near = plain if isinstance(plain, MaternSPDE) else matching_matern(plain).model
        assert isinstance(near, MaternSPDE | MultivariateMatern)
        nu = np.subtract(near.alpha, near.d / 2) if isinstance(near, MaternSPDE) else near.nu
        for i, reach in enumerate(plain.ranges()):
            lags = reach * np.array([0.1, 0.5, 1])
            own = plain.covariance(lags)[:, i, i] - plain.constant_covariance[i, i]
            variance = plain.sd()[i] ** 2 - plain.constant_covariance[i, i]
            error = np.abs(own / variance - matern_correlation(lags, near.kappa[i], nu[i])).max()
            caveats = []
            if error > 1e-4:
                caveats.append(f"a Matérn near this field: correlations differ by {error:.2g}")
            if model.driving_noise.groups:
                caveats.append("Gaussian, of the same covariance")
            yield MaternMargin(i + 1, variance**0.5, near.kappa[i], nu[i], tuple(caveats))
    elif isinstance(model, MultivariateMatern | Conditional):
        children = {link.child for link in getattr(model, "links", ())}
        for i, values in enumerate(zip(model.sigma, model.kappa, model.nu, strict=True), 1):
            yield MaternMargin(i, *values, ("given its parents",) * (i in children))
    elif isinstance(model, Sum):
        raise CofieldError("A sum of scales is not one Matérn field: hand over each part alone.")
    else:
        raise CofieldError("This model's fields are not stationary Matérn fields, nor near them.")


@dataclass(frozen=True, eq=False)
class MaternStructure:
    """A model whose covariances are all Matérn. Each array has the shape (p, p)."""

    sill: Floats
    kappa: Floats
    nu: Floats


def matern_structure(model: Model) -> MaternStructure | None:
    """A Gaussian model without its shifts and anisotropy, if it is exactly of that kind."""
    if isinstance(model, MultivariateMatern):
        sill = model.replace(shift=()).covariance(0)
        return MaternStructure(sill, model.kappa_matrix, model.nu_matrix)
    if (spde := _plain_spde(model)) and (len(set(spde.kappa)) == 1 or not any(spde.rho)):
        kappa, alpha = (np.add.outer(values, values) / 2 for values in (spde.kappa, spde.alpha))
        return MaternStructure(spde.covariance(0), kappa, alpha - spde.d / 2)
    return None


def bolin_wallin_form(model: Model) -> MaternSPDE | None:
    """`model` as the stationary model of Bolin and Wallin (2020), if it is exactly that.

    Any anisotropy is kept. A parsimonious Matérn model of up to two fields has this form.
    """
    if isinstance(model, MultivariateMatern) and model.form == "parsimonious" and model.p <= 2:
        coherence = np.divide(model.rho, model.rho_bounds()[:, 1])
        if (np.abs(coherence) < 1 - 1e-9).all():
            return MaternSPDE(
                d=model.d,
                sigma=model.sigma,
                kappa=model.kappa,
                alpha=[nu + model.d / 2 for nu in model.nu],
                rho=(coherence / np.sqrt(1 - coherence**2)).tolist(),
                **anisotropy_arguments(model),
            )
    return _plain_spde(model)


def _plain_spde(model: Model) -> MaternSPDE | None:
    if isinstance(model, MaternSPDE) and model.stationary and not any(model.oscillation or ()):
        return model
    return None
