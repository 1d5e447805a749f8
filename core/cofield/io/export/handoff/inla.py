"""Each field as a Matérn SPDE of R-INLA."""

import math
from typing import Unpack

from cofield.inference import Fit
from cofield.io.export.handoff import rcode
from cofield.io.export.handoff.context import Context, Options, joined, with_arguments
from cofield.io.export.handoff.margins import field_margins
from cofield.models import Model, Vector, parts_of
from cofield.notation import numeral

_TITLE = (
    "A cofield model, for R-INLA. The priors' medians are the present values. This follows "
    "R-INLA's source; cofield's tests run the script only with a stand-in for that package."
)


@with_arguments
def inla_code(model: Model | Fit, nuggets: Vector | None = None, **options: Unpack[Options]) -> str:
    """Write an R script in which R-INLA fits and predicts each variable alone."""
    context = Context.of(model, nuggets, **options)
    context.check_replicate()
    fields, lost = field_margins(context)
    space, parts = context.space(chords=False), parts_of(context.model)
    meshes, coarse = rcode.meshes(context, space, parts)
    unit, d = rcode.length_unit(context, space), context.model.d
    lines, kept = ["# A list for each field, with an entry for each scale.", "spdes <- list()"], []
    for i, margins in enumerate(fields, 1):
        alphas = [round(margin.nu + d / 2, 9) for margin in margins]
        if max(alphas) > 2:
            lost.append(f"Field {i}, whose alpha is {max(alphas):.3g}. R-INLA takes at most 2.")
            continue
        if any(alpha % 1 for alpha in alphas):
            lost.append(f"Field {i}'s fractional alpha, which R-INLA only approximates.")
        ranges = [math.sqrt(8 * margin.nu) / margin.kappa / unit for margin in margins]
        entries = ",\n".join(
            f"  inla.spde2.pcmatern(\n    mesh_{k}, alpha = {numeral(alpha)},\n"
            f"    prior.range = c({numeral(ranges[k - 1])}, 0.5),\n"
            f"    prior.sigma = c({numeral(margin.sd)}, 0.5)\n  )"
            for k, (margin, alpha) in enumerate(zip(margins, alphas, strict=True), 1)
        )
        lines.append(f"spdes[[{i}]] <- list(\n{entries}\n)")
        kept.append(i)
    sds, unmet = rcode.positive_nuggets(context)
    return joined(
        context.header(_TITLE, space, [*lost, *coarse, *unmet], pooled=True),
        "library(INLA)",
        rcode.reading(context),
        rcode.grid(context),
        rcode.placing(context, space),
        meshes,
        "\n".join(lines),
        f"nuggets <- {rcode.vector(sds, 6)}  # standard deviations"
        if context.study or any(context.nugget.sds)
        else "",
        _fitting(context, kept, len(parts)) if context.study and kept else "",
    )


def _fitting(context: Context, fields: list[int], scales: int) -> str:
    assert context.study
    count, each = len(context.study.data.replicates), range(1, scales + 1)
    trends = ", ".join(f"~ {rcode.trend(context, i, pooled=True)}" for i in range(context.model.p))
    projectors = ",\n".join(
        f"    inla.spde.make.A(mesh_{k}, place_{k}(rows), repl = rows$replicate, n.repl = {count})"
        for k in each
    )
    indices = ",\n".join(
        f'    inla.spde.make.index("scale_{k}", spdes[[i]][[{k}]]$n.spde, n.repl = {count})'
        for k in each
    )
    terms = ",\n".join(
        f'    "f(scale_{k}, model = spdes[[i]][[{k}]], replicate = scale_{k}.repl)"' for k in each
    )
    median = 'fitted[["0.5quant"]]'
    if rcode.transformed(context):
        median = f"backward({median}, powers[i])"
    return f"""trends <- list({trends})
targets$replicate <- {context.replicate + 1}
targets$value <- NA
fits <- list()
predicted <- NULL
for (i in {rcode.vector(fields)}) {{
  rows <- rbind(observed[observed$variable == i, names(targets)], targets)
  projectors <- list(
{projectors}
  )
  effects <- list(
{indices}
  )
  terms <- c(
{terms}
  )
  fixed <- as.data.frame(model.matrix(trends[[i]], rows))
  if (ncol(fixed) > 0) {{
    names(fixed) <- paste0("beta_", seq_along(fixed))
    projectors <- c(projectors, list(1))
    effects <- c(effects, list(fixed))
  }}
  stack <- inla.stack(data = list(value = rows$value), A = projectors, effects = effects)
  precision <- list(initial = -2 * log(nuggets[i]), prior = "pc.prec", param = c(nuggets[i], 0.5))
  fits[[i]] <- inla(
    reformulate(c("0", names(fixed), terms), "value"),
    data = inla.stack.data(stack),
    control.predictor = list(A = inla.stack.A(stack), compute = TRUE),
    control.family = list(hyper = list(prec = precision)),
    control.fixed = list(prec = 0)  # flat priors, like cofield's least squares
  )
  # The mean and the variance are on the model's scale, and the median is in the variable's unit.
  fitted <- fits[[i]]$summary.fitted.values[which(is.na(rows$value)), ]
  predicted <- rbind(predicted, data.frame(
    variable = variables[i], targets[names(targets) != "value"],
    mean = fitted$mean, variance = fitted$sd^2, median = {median}
  ))
}}
print(head(predicted))"""
