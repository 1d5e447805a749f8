"""Starting values for other packages, as code in their own conventions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofield.errors import CofieldError
from cofield.models import Conditional, MaternSPDE, Model, MultivariateMatern, matching_matern
from cofield.models.matern import matern_correlation
from cofield.models.parameters import Vector
from cofield.models.spde import SpdeModel

_NOT_RUN = "# This follows the package's documentation; cofield's tests do not run it."
_MARGINS_ONLY = "# One field at a time: the dependence between the fields is left out."


@dataclass(frozen=True)
class _Margin:
    field: int
    """Counted from 1."""
    sd: float
    kappa: float
    nu: float
    remark: str


def gstools_code(model: Model, nuggets: Vector | None = None) -> str:
    lines = ["import gstools", "", _MARGINS_ONLY]
    for margin in _margins(model):
        if not 0.2 <= margin.nu <= 30:
            lines.append(
                f"# Field {margin.field} has nu = {margin.nu:.3g}, and GSTools needs 0.2 or more."
            )
            continue
        length = math.sqrt(margin.nu) / margin.kappa
        arguments = {"dim": model.d, "var": margin.sd**2, "nu": margin.nu, "len_scale": length}
        if isinstance(model, SpdeModel) and (ratio := model.anisotropy):
            arguments |= {
                "len_scale": length * ratio**0.5,
                "anis": 1 / ratio,
                "angles": model.anisotropy_angle or 0,
            }
        if nuggets:
            arguments["nugget"] = nuggets[margin.field - 1] ** 2
        listed = ", ".join(f"{key}={value:.8g}" for key, value in arguments.items())
        lines.append(f"field_{margin.field} = gstools.Matern({listed}){margin.remark}")
    return "\n".join(lines) + "\n"


def inla_code(model: Model, nuggets: Vector | None = None) -> str:
    if model.elongation > 1:
        raise CofieldError("inla.spde2.pcmatern has no anisotropy.")
    lines = [
        _NOT_RUN,
        _MARGINS_ONLY,
        "# The priors' medians are the present values. `mesh` is yours.",
        "library(INLA)",
        "",
    ]
    for margin in _margins(model):
        if (alpha := margin.nu + model.d / 2) > 2 + 1e-9:
            lines.append(
                f"# Field {margin.field} has alpha = {alpha:.3g}, and R-INLA takes at most 2."
            )
            continue
        lines += [
            f"spde_{margin.field} <- inla.spde2.pcmatern({margin.remark}",
            f"  mesh, alpha = {alpha:.6g},",
            f"  prior.range = c({math.sqrt(8 * margin.nu) / margin.kappa:.6g}, 0.5),",
            f"  prior.sigma = c({margin.sd:.6g}, 0.5)",
            ")",
        ]
        if nuggets and (nugget := nuggets[margin.field - 1]):
            lines.append(
                f"family_{margin.field} <- "
                f"list(hyper = list(prec = list(initial = {-2 * math.log(nugget):.6g})))"
            )
    return "\n".join(lines) + "\n"


def ngme2_code(model: Model, nuggets: Vector | None = None) -> str:
    if not (
        isinstance(model, MaternSPDE)
        and (model.p, model.elongation, model.stationary, model.oscillation) == (2, 1, True, None)
        and model.noise in ("gaussian", "G4")
    ):
        raise CofieldError(
            "ngme2's counterpart is a plain matern_spde of two fields, with Gaussian noise or "
            "noise of type G4."
        )
    # ngme2 wants θ within ±π/2, and each half turn flips both μ.
    turns = round(model.theta[0] / math.pi)
    theta = float(np.clip(model.theta[0] - turns * math.pi, -1.5707, 1.5707))
    noises = [
        "noise_normal()"
        if eta is None or model.noise == "gaussian"
        else f"noise_{model.mixing}(mu = {(-1) ** turns * mu:z.6g}, sigma = 1, nu = {eta:.6g})"
        for mu, eta in zip(model.mu, model.eta, strict=True)
    ]
    fields = [
        f"matern(alpha = {a:.6g}, kappa = {k:.6g})"
        for a, k in zip(model.alpha, model.kappa, strict=True)
    ]
    errors = (
        f"# The nuggets' standard deviations: {nuggets[0]:.6g} and {nuggets[1]:.6g}.\n"
        if nuggets
        else ""
    )
    return f"""{_NOT_RUN}
# `mesh` is yours. `group` holds "field_1" or "field_2" for each row of your long table.
library(ngme2)

fields <- f(
  {"~ x + y" if model.d == 2 else "x"},
  model = bv_matern(
    mesh = mesh,
    sub_models = list(
      field_1 = {fields[0]},
      field_2 = {fields[1]}
    ),
    theta = {theta:z.6g}, rho = {model.rho[0]:.6g},
    sd1 = {model.sigma[0]:.6g}, sd2 = {model.sigma[1]:.6g}
  ),
  group = group,
  noise = list(
    field_1 = {noises[0]},
    field_2 = {noises[1]}
  )
)
{errors}"""


def _margins(model: Model) -> Iterator[_Margin]:
    """The Matérn covariance of each field that has one, or one near it."""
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
            remarks = []
            if error > 1e-4:
                remarks.append(f"a Matérn near this field: correlations differ by {error:.2g}")
            if model.driving_noise.groups:
                remarks.append("Gaussian, of the same covariance")
            remark = f"  # {'; '.join(remarks)}" if remarks else ""
            yield _Margin(i + 1, variance**0.5, near.kappa[i], nu[i], remark)
    elif isinstance(model, MultivariateMatern | Conditional):
        children = {link.child for link in getattr(model, "links", ())}
        for i, own_values in enumerate(zip(model.sigma, model.kappa, model.nu, strict=True), 1):
            yield _Margin(i, *own_values, "  # given its parents" if i in children else "")
    else:
        raise CofieldError("This model's fields are not stationary Matérn fields, nor near them.")
