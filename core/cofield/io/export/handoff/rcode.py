"""The parts that the R scripts share: the data, the projection, a grid and the meshes."""

import math
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from cofield.arrays import Floats
from cofield.io.export.handoff.context import DIGITS, TABLE_NAME, Context, Space, listed
from cofield.models import Model, anisotropy_of, stretch_of
from cofield.notation import numeral

_EDGES_IN_A_RANGE = 8
_MOST_EDGES_ACROSS = {"line": 5000, "plane": 150, "sphere": 60}
"""On the sphere, this is along an edge of the icosahedron."""
_ICOSAHEDRON_EDGE = 1.107
LEAST_NUGGET = 1e-3
"""As a share of a field's sd, for packages that take the logarithm of a nugget."""


def text(value: str) -> str:
    """An R string in ASCII, which reads the same in every locale."""

    def escaped(letter: str) -> str:
        if " " <= letter <= "~":
            return "\\" * (letter in '"\\') + letter
        # R's strings can hold neither NUL nor half of a surrogate pair.
        code = 0xFFFD if letter == "\0" or "\ud800" <= letter <= "\udfff" else ord(letter)
        return f"\\U{{{code:x}}}"

    return '"' + "".join(map(escaped, value)) + '"'


def texts(values: Iterable[str]) -> str:
    """An R vector of strings."""
    return f"c({', '.join(map(text, values))})"


def vector(values: Iterable[float], digits: int = DIGITS) -> str:
    """An R vector of numbers, on several lines if it is long."""
    if len(entries := listed(values, digits)) < 80:
        return f"c({entries})"
    lines = textwrap.wrap(entries, 94, break_on_hyphens=False)
    return "c(\n  " + "\n  ".join(lines) + "\n)"


def reading(context: Context) -> str:
    """Read the table into `observed`, label its factors, and transform its values."""
    if not (study := context.study):
        return ""
    data = study.data
    lines = [
        f"variables <- {texts(data.variables)}",
        f'observed <- read.csv("{TABLE_NAME}")',
        'stopifnot("This table belongs to other data." = isTRUE(all.equal(',
        f"  mean(abs(observed$value) * observed$variable), {context.checksum}",
        ")))",
    ]
    for n, (name, levels) in enumerate(zip(data.columns.covariates, data.levels, strict=True), 1):
        column = f"observed$covariate_{n}"
        lines.append(f"# covariate_{n} is {text(name)}.")
        if levels:
            lines.append(f"{column} <- factor({column}, 1:{len(levels)}, {texts(levels)})")
    if transformed(context):
        powers = ", ".join("NA" if np.isnan(power) else numeral(power) for power in study.powers)
        lines += [
            "",
            "# Box-Cox transforms: 0 is the logarithm, and NA is none.",
            f"powers <- c({powers})",
            "forward <- function(y, power) {",
            "  if (is.na(power)) y else if (power == 0) log(y) else (y^power - 1) / power",
            "}",
            "backward <- function(z, power) {",
            "  if (is.na(power)) z else if (power == 0) exp(z) else "
            "pmax(1 + power * z, 0)^(1 / power)",
            "}",
        ]
        if data.errors.any():
            lines += [
                "# Known errors follow by the delta method.",
                "slope <- with(observed, ifelse(value == 0, error, value)^(powers[variable] - 1))",
                "observed$error <- observed$error * ifelse(is.finite(slope), slope, 1)",
            ]
        lines.append("observed$value <- mapply(forward, observed$value, powers[observed$variable])")
    return "\n".join(lines)


def transformed(context: Context) -> bool:
    """Whether any variable has a transform."""
    return context.study is not None and not np.isnan(context.study.powers).all()


def trend(context: Context, field: int, *, pooled: bool) -> str:
    """The right side of the formula for a variable's mean."""
    intercept, terms = context.mean(field, pooled=pooled)
    written = [str(int(intercept))]
    for term in terms:
        if not term.complete:
            written += [f"I(as.integer({term.column}) == {level})" for level in term.levels or ()]
        else:
            written.append("factor(replicate)" if term.column == "replicate" else term.column)
    return " + ".join(written)


def placing(context: Context, space: Space) -> str:
    """Define `place`, which takes a data frame to the matrix of coordinates that the model uses."""
    if space == "flat":
        return f"place <- function(rows) cbind({', '.join(f'rows${a}' for a in context.axes)})"
    radius = numeral(context.radius, DIGITS)
    if space == "sphere":
        return f"""place <- function(rows) {{
  lon <- rows$lon * pi / 180
  lat <- rows$lat * pi / 180
  {radius} * cbind(cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat))
}}"""
    assert context.origin
    return f"""origin <- {vector(context.origin)}
place <- function(rows) {{
  lon <- (rows$lon - origin[1]) * pi / 180
  lat <- rows$lat * pi / 180
  lat_0 <- origin[2] * pi / 180
  scale <- {radius} * sqrt(2 / (1 + sin(lat_0) * sin(lat) + cos(lat_0) * cos(lat) * cos(lon)))
  scale * cbind(cos(lat) * sin(lon), cos(lat_0) * sin(lat) - sin(lat_0) * cos(lat) * cos(lon))
}}"""


def grid(context: Context) -> str:
    """Define `targets`, a grid with the covariates held at typical values."""
    count = 30 if context.model.d == 2 else 200
    axes = ",\n".join(
        f"  {axis} = seq({listed(ends)}, length.out = {count})"
        for axis, ends in zip(context.axes, context.window, strict=True)
    )
    lines = [f"targets <- expand.grid(\n{axes}\n)"]
    if context.study:
        data = context.study.data
        held = " The covariates are held at typical values." * bool(data.levels)
        lines.insert(0, f"# The sites to predict at: put your own here.{held}")
        for n, (value, levels) in enumerate(zip(context.held, data.levels, strict=True), 1):
            entry = numeral(value, DIGITS)
            if levels:
                entry = f"factor({text(levels[int(value) - 1])}, levels(observed$covariate_{n}))"
            lines.append(f"targets$covariate_{n} <- {entry}")
    return "\n".join(lines)


def matrix(values: Floats) -> str:
    """An R matrix, written row by row."""
    return f"rbind({', '.join(f'c({listed(row)})' for row in values)})"


def length_unit(context: Context, space: Space) -> float:
    """The length that is 1 on a script's meshes, since fmesher's sphere has radius 1."""
    return context.radius if space == "sphere" else 1.0


def meshes(context: Context, space: Space, parts: Sequence[Model]) -> tuple[str, list[str]]:
    """Define `place_k` and `mesh_k` for each scale, and list those that are too coarse."""
    blocks, coarse = [], []
    shape = "sphere" if space == "sphere" else ("line", "plane")[context.model.d - 1]
    size = context.region.size if context.region else float(np.ptp(context.window, axis=1).max())
    sites = (
        "rbind(place_{0}(observed), place_{0}(targets))" if context.study else "place_{0}(targets)"
    )
    for k, part in enumerate(parts, 1):
        shortest, longest = part.ranges().min(), part.ranges().max()
        across = _ICOSAHEDRON_EDGE * context.radius if shape == "sphere" else size * part.elongation
        wanted = shortest / _EDGES_IN_A_RANGE
        edge = max(min(wanted, across / 15), across / _MOST_EDGES_ACROSS[shape])
        if edge > 2 * wanted:
            coarse.append(
                f"Detail below {edge:.3g}, the edge of mesh_{k}, which is kept to a size that can "
                f"be fitted. Its shortest range, {shortest:.3g}, calls for edges of {wanted:.3g}."
            )
        lines = [f"# This mesh has edges of {edge:.3g}, for a shortest range of {shortest:.3g}."]
        if shape == "sphere":
            lines += [
                "# It lies on the unit sphere, so the model's lengths below are in radii.",
                f"place_{k} <- function(rows) place(rows) / {numeral(context.radius, DIGITS)}",
                f"mesh_{k} <- fmesher::fm_rcdt_2d_inla(globe = {math.ceil(across / edge)})",
            ]
        elif shape == "line":
            step, reach = numeral(edge, 3), numeral(1.5 * longest, 3)
            lines += [
                f"place_{k} <- function(rows) place(rows)[, 1]",
                f"ends <- range({sites.replace('rbind', 'c').format(k)})",
                f"beyond <- seq(0, {reach}, length.out = 25)[-1]",
                f"knots <- seq(ends[1], ends[2] + {step}, by = {step})",
                f"mesh_{k} <- fmesher::fm_mesh_1d(c(ends[1] - rev(beyond), knots, "
                "max(knots) + beyond))",
            ]
        else:
            stretched = f" %*% {matrix(stretch_of(part))}" if anisotropy_of(part) else ""
            lines += [
                *["# The field is isotropic in these stretched coordinates."] * bool(stretched),
                f"place_{k} <- function(rows) place(rows){stretched}",
                f"mesh_{k} <- fmesher::fm_mesh_2d_inla(",
                *[f"  loc = place_{k}(observed),"] * bool(context.study),
                f"  loc.domain = {sites.format(k)},",
                f"  max.edge = {vector([edge, max(3 * edge, longest / 3)], 3)},",
                f"  offset = {vector([2 * edge, max(3 * edge, 1.5 * longest)], 3)},",
                f"  cutoff = {numeral(edge / 2, 3)}",
                ")",
            ]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks), coarse


def positive_nuggets(context: Context) -> tuple[Floats, list[str]]:
    """The nuggets for a package that needs them positive, and what that and its errors lose."""
    sds = np.maximum(context.nugget.sds, LEAST_NUGGET * context.model.sd())
    lost = []
    if context.study and (sds > context.nugget.sds).any():
        lost.append(f"A nugget below {LEAST_NUGGET:g} of its field's sd. It is raised to that.")
    if context.study and context.study.data.errors.any():
        lost.append("The known errors of the values. The nuggets have to account for them.")
    return sds, lost
