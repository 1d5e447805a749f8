"""Starting values for other packages, as code in their own conventions."""

import math

import numpy as np

from cofield.errors import CofieldError
from cofield.models import (
    MaternMargin,
    Model,
    Vector,
    anisotropy_of,
    bolin_wallin_form,
    matern_margins,
    parts_of,
)

_NOT_RUN = "# This follows the package's documentation; cofield's tests do not run it."
_MARGINS_ONLY = "# One field at a time: the dependence between the fields is left out."


def gstools_code(model: Model, nuggets: Vector | None = None) -> str:
    parts, anisotropy = parts_of(model), anisotropy_of(model)
    if any(anisotropy_of(part) != anisotropy for part in parts):
        raise CofieldError("GSTools adds up only models that share their anisotropy.")
    lines = [
        "import gstools",
        "",
        _MARGINS_ONLY,
        *["# A sum needs GSTools 1.7."] * (len(parts) > 1),
    ]
    for i, margins in enumerate(zip(*map(matern_margins, parts), strict=True), 1):
        if (nu := min(margin.nu for margin in margins)) < 0.2:
            lines.append(f"# Field {i} has nu = {nu:.3g}, and GSTools needs 0.2 or more.")
            continue
        for n, margin in enumerate(margins):
            length = math.sqrt(margin.nu) / margin.kappa
            arguments = {"dim": model.d, "var": margin.sd**2, "nu": margin.nu, "len_scale": length}
            if anisotropy:
                ratio, angle = anisotropy
                arguments |= {"len_scale": length * ratio**0.5, "anis": 1 / ratio, "angles": angle}
            if nuggets and n == 0:
                arguments["nugget"] = nuggets[i - 1] ** 2
            listed = ", ".join(f"{key}={value:.8g}" for key, value in arguments.items())
            lines.append(
                f"field_{i} {'+=' if n else '='} gstools.Matern({listed}){_remark(margin)}"
            )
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
    for margin in matern_margins(model):
        if (alpha := margin.nu + model.d / 2) > 2 + 1e-9:
            lines.append(
                f"# Field {margin.field} has alpha = {alpha:.3g}, and R-INLA takes at most 2."
            )
            continue
        lines += [
            f"spde_{margin.field} <- inla.spde2.pcmatern({_remark(margin)}",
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


def ngme2_code(given: Model, nuggets: Vector | None = None) -> str:
    model = bolin_wallin_form(given)
    if model is None or model.p != 2 or model.noise not in ("gaussian", "G4"):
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


def _remark(margin: MaternMargin) -> str:
    return f"  # {'; '.join(margin.caveats)}" if margin.caveats else ""
