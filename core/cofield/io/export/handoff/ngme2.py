"""The model of Bolin and Wallin (2020) in R's ngme2, as the source of version 0.9.8 takes it.

There a pair of fields solves D(θ, ρ) diag(c₁K₁, c₂K₂) x = μ(V − h) + σ√V z. Its D, κ and α are
ours, and its ν is our η. With σ = 1, its μ is ours too, and c is the constant that gives our σ.
`bv_matern` would work c out, but `f` takes a noise for each field only with `bv`.
"""

import math
import textwrap
from typing import Unpack

from cofield.errors import CofieldError
from cofield.inference import Fit
from cofield.io.export.handoff import rcode
from cofield.io.export.handoff.context import Context, Options, joined, with_arguments
from cofield.models import (
    MaternSPDE,
    Model,
    Vector,
    bolin_wallin_form,
    parts_of,
    with_anisotropy,
)
from cofield.notation import numeral

_TITLE = (
    "A cofield model, as starting values for ngme2. This follows the source of ngme2 0.9.8; "
    "cofield's tests run the script only with a stand-in for that package."
)


@with_arguments
def ngme2_code(
    model: Model | Fit, nuggets: Vector | None = None, **options: Unpack[Options]
) -> str:
    """Write an R script in which ngme2 fits the same model, starting from these values."""
    context = Context.of(model, nuggets, **options)
    space, parts = context.space(chords=False), parts_of(context.model)
    forms = [_checked(part) for part in parts]
    meshes, lost = rcode.meshes(context, space, parts)
    sds, unmet = rcode.positive_nuggets(context)
    if any(alpha not in (2, 4) for form in forms for alpha in form.alpha):
        lost.append("The exact covariance: ngme2 approximates this alpha, and needs rSPDE for it.")
    if context.study:
        lost.append("Plain maximum likelihood: ngme2 adds its own default priors.")
    rows, terms = "observed" if context.study else "rows", []
    group = "" if context.study or context.model.p == 1 else "\n  group = rows$field,"
    for k, form in enumerate(forms, 1):
        isotropic = with_anisotropy(form, None).rescaled(1 / rcode.length_unit(context, space))
        arguments = (_single if form.p == 1 else _pair)(isotropic, f"mesh_{k}")
        terms.append(
            f'f(\n  sites_{k}, name = "scale_{k}",{group}\n{textwrap.indent(arguments, "  ")}\n)'
        )
    lines = [] if context.study else [f"rows <- merge(targets, list(variable = 1:{forms[0].p}))"]
    lines += [
        f'{rows}$field <- paste0("field_", {rows}$variable)',
        *(f"sites_{k} <- place_{k}({rows})" for k in range(1, len(forms) + 1)),
    ]
    if context.study or any(context.nugget.sds):
        lines.append(f"nuggets <- {rcode.vector(sds, 6)}  # standard deviations")
    return joined(
        context.header(_TITLE, space, [*lost, *unmet], pooled=True),
        "library(ngme2)",
        rcode.reading(context),
        rcode.grid(context),
        rcode.placing(context, space),
        meshes,
        "\n".join(lines),
        _fitting(context, terms)
        if context.study
        else "\n".join(f"scale_{k} <- {term}\nprint(scale_{k})" for k, term in enumerate(terms, 1)),
    )


def _checked(part: Model) -> MaternSPDE:
    """Return one scale in the form that ngme2 takes, or say why it has none."""
    if (model := bolin_wallin_form(part)) is None or model.p > 2:
        raise CofieldError(
            "ngme2 has no equivalent of this model. It takes one or two fields of a stationary "
            "matern_spde without oscillation, or of a parsimonious multivariate_matern."
        )
    if model.p == 2 and not set(model.alpha) <= {2, 4}:
        raise CofieldError(
            "ngme2 has no equivalent of this smoothness: it joins two fields only if each has α "
            f"(alpha) = 2 or 4, which is ν = {2 - model.d / 2:g} or {4 - model.d / 2:g}."
        )
    if max(model.alpha) > 4:
        raise CofieldError("ngme2 has no equivalent of this smoothness: α (alpha) is at most 4.")
    noise = model.driving_noise
    if noise.groups and noise.mixing == "t":
        raise CofieldError(
            "ngme2 has no equivalent of our Student t noise, whose random variance has mean 1: "
            "choose NIG or GAL noise."
        )
    if 0 < sum(len(group.members) for group in noise.groups) < model.p:
        raise CofieldError(
            f"ngme2 has no equivalent of one Gaussian and one {noise.law.title} noise: both must "
            "be of one type. Give each field an η (eta); a large one is nearly Gaussian."
        )
    return model


def _operator(model: MaternSPDE, i: int, mesh: str = "") -> str:
    return f"matern({mesh}alpha = {numeral(model.alpha[i])}, kappa = {numeral(model.kappa[i])})"


def _noise(model: MaternSPDE, mu: float, sigma: str, eta: float | None) -> str:
    noise = model.driving_noise
    if eta is None or not noise.groups:
        return f"noise_normal({sigma})"
    # GAL noise has a lower bound on ν by default, which `f` forgets when it joins two noises.
    extras = ", nu_lower_bound = 0" * (noise.mixing == "gal") + ", single_V = TRUE" * (
        not noise.local
    )
    return f"noise_{noise.mixing}(mu = {numeral(mu)}, nu = {numeral(eta)}, {sigma}{extras})"


def _single(model: MaternSPDE, mesh: str) -> str:
    """A lone operator has no constant c, so the noise is divided by it."""
    c = model.equations.b[0, 0]
    noise = _noise(model, model.mu[0] / c, f"sigma = {numeral(1 / c)}", model.eta[0])
    return f"model = {_operator(model, 0, f'mesh = {mesh}, ')},\nnoise = {noise}"


def _pair(model: MaternSPDE, mesh: str) -> str:
    groups, (c1, c2) = model.driving_noise.groups, model.equations.b.diagonal()
    theta, mu, eta = model.theta[0] if groups else 0.0, list(model.mu), list(model.eta)
    # ngme2 starts best with θ within ±π/4. A quarter turn swaps the noises, and negates one.
    turns = round(theta / (math.pi / 2))
    for _ in range(turns % 4):
        mu, eta = [mu[1], -mu[0]], eta[::-1]
    entries = [
        f"field_{i + 1} = {_noise(model, mu[i], 'sigma = 1, fix_theta_sigma = TRUE', eta[i])}"
        for i in range(2)
    ]
    noises = ",\n  ".join(entries + ["share_V = TRUE"] * (len(groups) == 1))
    return f"""model = bv(
  mesh = {mesh},
  sub_models = list(
    field_1 = {_operator(model, 0)},
    field_2 = {_operator(model, 1)}
  ),
  theta = {numeral(theta - turns * math.pi / 2)}, fix_theta = {"FALSE" if groups else "TRUE"}, \
rho = {numeral(model.rho[0])},
  c1 = {numeral(c1)}, c2 = {numeral(c2)}, use_c_param = TRUE
),
noise = list(
  {noises}
)"""


def _fitting(context: Context, fields: list[str]) -> str:
    trends = [rcode.trend(context, i, pooled=True) for i in range(context.model.p)]
    if context.model.p == 1:
        means, arguments = trends, ["family = noise_normal(sigma = nuggets)"]
    else:
        # ngme2 finds the fe() terms only if they come before the f() terms.
        means = ["0"] + [
            f'fe(~ {trend}, which_group = "field_{i}")'
            for i, trend in enumerate(trends, 1)
            if trend != "0"
        ]
        family = ['B_sigma = outer(observed$variable, 1:2, "==") + 0, theta_sigma = log(nuggets)']
        if not context.nugget.independent:
            rho = numeral(context.nugget.correlation[0])
            family.append(f"corr_measurement = TRUE, index_corr = observed$sample, rho = {rho}")
        listing = ",\n  ".join(family)
        arguments = ["group = observed$field", f"family = noise_normal(\n  {listing}\n)"]
    formula = textwrap.indent(" +\n".join([*means, *fields]), "  ").lstrip()
    body = ",\n".join(
        [f"value ~ {formula}", "data = observed", "replicate = observed$replicate", *arguments]
    )
    return f"fit <- ngme(\n{textwrap.indent(body, '  ')}\n)\nprint(fit)"
