"""Each field as a Matérn model of GSTools."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from cofield.errors import CofieldError
from cofield.inference import Fit
from cofield.io.export.handoff.context import (
    DIGITS,
    TABLE_NAME,
    Context,
    Options,
    Space,
    joined,
    listed,
    with_arguments,
)
from cofield.io.export.handoff.margins import field_margins
from cofield.models import Model, Vector, anisotropy_of, parts_of
from cofield.notation import numeral

_LEAST_NU = 0.2
_MOST_KRIGED = 10_000


@with_arguments
def gstools_code(
    model: Model | Fit, nuggets: Vector | None = None, **options: Unpack[Options]
) -> str:
    """Write a Python script in which GSTools models each field, and kriges each variable alone."""
    context = Context.of(model, nuggets, **options)
    context.check_replicate()
    parts = parts_of(context.model)
    anisotropy = anisotropy_of(parts[0])
    if any(anisotropy_of(part) != anisotropy for part in parts):
        raise CofieldError("GSTools adds up only models that share their anisotropy.")
    fields, lost = field_margins(context)
    space = context.space(chords=anisotropy is None)
    lines, kept = ["# A sum needs GSTools 1.7."] * (len(parts) > 1), []
    for i, margins in enumerate(fields):
        if (nu := min(margin.nu for margin in margins)) < _LEAST_NU:
            lost.append(
                f"Field {i + 1}, which has nu = {nu:.3g}. GSTools needs {_LEAST_NU} or more."
            )
            continue
        for n, margin in enumerate(margins):
            length = math.sqrt(margin.nu) / margin.kappa
            dim = 3 if space == "sphere" else context.model.d
            arguments = {"dim": dim, "var": margin.sd**2, "nu": margin.nu, "len_scale": length}
            if anisotropy:
                ratio, angle = anisotropy
                arguments |= {"len_scale": length * ratio**0.5, "anis": 1 / ratio, "angles": angle}
            if context.nugget.sds[i] and n == 0:
                arguments["nugget"] = context.nugget.sds[i] ** 2
            given = ", ".join(f"{key}={numeral(value, 8)}" for key, value in arguments.items())
            lines.append(f"field_{i + 1} {'+=' if n else '='} gstools.Matern({given})")
        if context.study and (count := context.rows(i, pooled=False).sum()) > _MOST_KRIGED:
            lost.append(
                f"The kriging of field {i + 1}: GSTools would need a matrix of {count:,} rows."
            )
        else:
            kept.append(i)
    header = context.header("A cofield model, for GSTools.", space, lost, pooled=False)
    if not context.study or not kept:
        return joined(header, "import gstools", "\n".join(lines))
    imports = "import gstools\nimport numpy as np\n" + "import pyproj\n" * (space == "projected")
    if not np.isnan(context.study.powers).all():
        imports += "from scipy.special import boxcox, inv_boxcox"
    return joined(
        header,
        imports,
        "\n".join(lines),
        _reading(context),
        _placing(context, space),
        *_kriging(context, kept),
    )


def _reading(context: Context) -> str:
    assert context.study
    data = context.study.data
    lines = [
        f'observed = np.genfromtxt("{TABLE_NAME}", delimiter=",", names=True)',
        'checksum = np.mean(abs(observed["value"]) * observed["variable"])',
        f'assert np.isclose(checksum, {context.checksum}, 1e-8, 0), "This table belongs to other '
        'data."',
    ]
    if len(data.replicates) > 1:
        lines.append(
            f'observed = observed[observed["replicate"] == {context.replicate + 1}]'
            f"  # {data.replicates[context.replicate]!r}"
        )
    count = 30 if data.d == 2 else 200
    axes = "".join(f"    np.linspace({listed(ends)}, {count}),\n" for ends in context.window)
    entries = ", ".join(f'"{axis}": grid[{n}].ravel()' for n, axis in enumerate(context.axes))
    held = " The covariates are held at typical values." * bool(data.levels)
    lines += [
        "",
        f"# The sites to predict at: put your own here.{held}",
        f"grid = np.meshgrid(\n{axes})",
        f"targets = {{{entries}}}",
    ]
    for n, name in enumerate(data.columns.covariates):
        levels = f", whose levels from 1 are {data.levels[n]!r}" if data.levels[n] else ""
        lines.append(
            f'targets["covariate_{n + 1}"] = np.full(grid[0].size, '
            f"{numeral(context.held[n], DIGITS)})  # {name!r}{levels}"
        )
    return "\n".join(lines)


def _placing(context: Context, space: Space) -> str:
    radius = numeral(context.radius, DIGITS)
    if space == "sphere":
        body = (
            'lon, lat = np.radians(rows["lon"]), np.radians(rows["lat"])\n'
            "    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]\n"
            f"    return {radius} * np.array(unit)"
        )
    elif context.origin:
        lon, lat = (numeral(value, DIGITS) for value in context.origin)
        body = (
            f'laea = pyproj.Proj(proj="laea", lon_0={lon}, lat_0={lat}, R={radius}e3, units="km")\n'
            '    return np.array(laea(rows["lon"], rows["lat"]))'
        )
    else:
        body = "return np.array([" + ", ".join(f'rows["{axis}"]' for axis in context.axes) + "])"
    return f"def place(rows):\n    {body}"


def _kriging(context: Context, fields: Sequence[int]) -> list[str]:
    assert context.study
    blocks = [
        '''def krige(model, rows, values, errors, intercept, drift):
    """Give the mean and the variance of the field at the targets, without the nugget."""
    kriging = gstools.krige.Krige(
        model,
        place(rows),
        values,
        ext_drift=np.array(drift(rows), float) if drift else None,
        unbiased=intercept,
        cond_err=model.nugget + errors**2,
        pseudo_inv=False,
    )
    known = np.array(drift(targets), float) if drift else None
    mean, variance = kriging(place(targets), ext_drift=known)
    return mean, variance - model.nugget''',
        "# The mean and the variance are on the model's scale, and the median is in the variable's "
        "unit.\npredicted = {}",
    ]
    for i in fields:
        intercept, terms = context.mean(i, pooled=False)
        columns = ", ".join(
            f'rows["{term.column}"]' + ("" if level is None else f" == {level}")
            for term in terms
            for level in term.levels or [None]
        )
        lines = [
            f'own = observed[observed["variable"] == {i + 1}]',
            'values, errors = own["value"], own["error"]',
        ]
        median = "mean"
        if not np.isnan(power := context.study.powers[i]):
            lines += [
                "# A Box-Cox transform, which known errors follow by the delta method.",
                "at = np.where(errors == 0, 1, np.where(values == 0, errors, values))",
                f"values, errors = boxcox(values, {numeral(power)}), "
                f"errors * at ** {numeral(power - 1)}",
            ]
            lowest = f"np.maximum(mean, -1 / {numeral(power)})" if power else "mean"
            median = f"inv_boxcox({lowest}, {numeral(power)})"
        drift = f"lambda rows: [{columns}]" if columns else "None"
        lines += [
            f"mean, variance = krige(field_{i + 1}, own, values, errors, {intercept}, {drift})",
            f"predicted[{context.study.data.variables[i]!r}] = "
            f'{{"mean": mean, "variance": variance, "median": {median}}}',
        ]
        blocks.append("\n".join(lines))
    return blocks
