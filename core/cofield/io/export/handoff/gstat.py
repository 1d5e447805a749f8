"""Cokriging by R's gstat, with the same results as ours."""

from typing import Unpack

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.inference import Fit, choose_method
from cofield.io.export.handoff import rcode
from cofield.io.export.handoff.context import (
    Context,
    Options,
    Space,
    joined,
    with_arguments,
)
from cofield.io.export.handoff.variograms import site_shifts, variogram_code
from cofield.models import (
    Model,
    Vector,
)
from cofield.notation import numeral

_MOST_GLOBAL = 4000
"""gstat solves one dense system for up to this many values, and else one for each target."""
_NEIGHBOURS = 60


@with_arguments
def gstat_code(
    model: Model | Fit, nuggets: Vector | None = None, **options: Unpack[Options]
) -> str:
    """Write an R script in which gstat repeats our cokriging, or without data simulates."""
    context = Context.of(model, nuggets, **options)
    context.check_replicate()
    model = context.model
    if model.driving_noise.groups:
        raise CofieldError("gstat has no equivalent of type G noise: choose Gaussian noise.")
    if not model.stationary:
        raise CofieldError("gstat has no equivalent of a non-stationary model.")
    if not (components := model.radial_components()):
        raise CofieldError(
            "gstat has no equivalent of this model, whose covariances depend on more than distance."
        )
    shifts = site_shifts(context, components)
    shifted = bool(shifts.any())
    variograms, lost = variogram_code(context)
    stretched = [component.stretch is not None for component in components]
    space = context.space(chords=not any(stretched) and not shifted)
    if space == "projected" and not all(stretched):
        lost.append(
            "cofield's distances along chords, and its shifts to the east and north. Here both "
            "lie in the projection, so the results differ as much as that distorts the region."
        )
    if context.study and (method := choose_method(context.study, model)) != "dense":
        lost.append(f"The {method} method, by which cofield approximates this covariance.")
    if _is_local(context):
        lost.append(
            "The use of all values at once, as there are too many. gstat takes the nearest "
            f"{_NEIGHBOURS} of each variable, and takes the ordinary least squares means as known."
        )
    task = "cokriging" if context.study else "simulation"
    return joined(
        context.header(f"A cofield model, for {task} by gstat.", space, lost, pooled=False),
        "library(gstat)",
        rcode.reading(context),
        rcode.grid(context),
        rcode.placing(context, space),
        _locating(context, space, shifts),
        variograms,
        _cokriging(context, shifted) if context.study else _simulation(context, shifted),
    )


def _locating(context: Context, space: Space, shifts: Floats) -> str:
    """Define `located`, which gives rows the coordinates that gstat is to use for variable i."""
    before, lines = "", ["sites <- place(rows)"]
    if shifts.any():
        before = (
            f"# Variable i is read at its sites plus row i.\nshifts <- {rcode.matrix(shifts)}\n"
        )
        lines.append('sites <- sweep(sites, 2, shifts[i, ], "+")')
    if context.model.d == 1:
        lines.append("sites <- cbind(sites, 0)  # gstat needs two coordinates")
    lines += [
        "sites[, 1] <- sites[, 1] + nudge",
        f'colnames(sites) <- paste0("axis_", 1:{3 if space == "sphere" else 2})',
        "sp::SpatialPointsDataFrame(sites, rows, match.ID = FALSE)",
    ]
    body = "".join(f"  {line}\n" for line in lines)
    return f"{before}located <- function(rows, i, nudge = 0) {{\n{body}}}"


def _is_local(context: Context) -> bool:
    data = context.study.data if context.study else None
    return data is not None and int((data.replicate == context.replicate).sum()) > _MOST_GLOBAL


def _assembled(context: Context) -> str:
    lines = ["g$model <- models"]
    if context.model.p > 1:
        lines += [
            "# cofield has checked that the model is valid. gstat's check would refuse any that is",
            "# not a linear model of coregionalisation.",
            "g$set <- list(nocheck = 1)",
        ]
    return "\n".join(lines)


def _cokriging(context: Context, shifted: bool) -> str:
    assert context.study
    data, lines = context.study.data, []
    nudge = ""
    if len(data.replicates) > 1:
        lines += [
            f"# Replicate {context.replicate + 1} is "
            f"{rcode.text(data.replicates[context.replicate])}.",
            f"observed <- observed[observed$replicate == {context.replicate + 1}, ]",
        ]
    if len(np.unique(data.samples)) > len(np.unique(data.visits)):
        largest = context.radius if context.lonlat else np.abs(context.window).max()
        apart = numeral(max(1e-11 * context.model.ranges().min(), 1e-14 * largest), 1)
        site = ", ".join(f"observed${axis}" for axis in context.axes)
        lines += [
            "# Samples at one site have errors of their own, so they are moved very slightly "
            "apart.",
            "earlier <- function(samples) match(samples, unique(samples)) - 1",
            f"observed$nudge <- {apart} * ave(observed$sample, paste({site}), FUN = earlier)",
        ]
        nudge = ", own$nudge"
    lines.append("g <- NULL")
    for i in range(data.p):
        formula, extras = rcode.trend(context, i, pooled=False), ""
        if formula == "0":
            formula, extras = "1", ", beta = 0"
        elif _is_local(context):  # a neighbourhood may lack a level of a factor
            extras = f", beta = coef(lm(value ~ {formula}, own))"
        extras += ", weights = 1 / own$error^2" * bool(data.errors.any())
        extras += f", nmax = {_NEIGHBOURS}" * _is_local(context)
        lines += [
            f"own <- observed[observed$variable == {i + 1}, ]",
            f'g <- gstat(g, "v{i + 1}", value ~ {formula}, data = located(own, {i + 1}{nudge})'
            f"{extras})",
        ]
    lines.append(_assembled(context))
    lines += ["", "# The mean and the variance are on the model's scale."]
    predict = f"kriged <- predict(g, located(targets, {'i' if shifted else 1}))"
    lines += [
        *[predict] * (not shifted),
        "predicted <- do.call(rbind, lapply(seq_along(variables), function(i) {",
        *[f"  {predict}"] * shifted,
        '  mean <- kriged[[paste0("v", i, ".pred")]]',
        '  variance <- kriged[[paste0("v", i, ".var")]]',
        "  median <- backward(mean, powers[i])  # in the variable's own unit"
        if rcode.transformed(context)
        else "  median <- mean",
        "  data.frame(variable = variables[i], targets, mean, variance, median)",
        "}))",
        "print(head(predicted))",
    ]
    return "\n".join(lines)


def _simulation(context: Context, shifted: bool) -> str:
    p = context.model.p
    lines = [
        "g <- NULL",
        f"for (i in 1:{p}) {{",
        '  g <- gstat(g, paste0("v", i), value ~ 1, dummy = TRUE, beta = 0, nmax = 30)',
        "}",
        _assembled(context),
        "",
        "# One draw, by sequential simulation from the nearest 30 values of each field.",
    ]
    if shifted:
        lines += [
            f"sites <- do.call(rbind, lapply(1:{p}, function(i) located(targets, i)))",
            "index <- sp::zerodist(sites, unique.ID = TRUE)  # shifted sites may coincide",
            "draw <- predict(g, sites[unique(index), ], nsim = 1)@data",
            f"field <- rep(1:{p}, each = nrow(targets))",
            "draw <- matrix(draw[cbind(match(index, unique(index)), field)], nrow(targets))",
        ]
    else:
        lines.append("draw <- predict(g, located(targets, 1), nsim = 1)@data")
    return "\n".join([*lines, "simulated <- data.frame(targets, draw)", "print(head(simulated))"])
