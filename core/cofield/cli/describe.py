"""Print a model's ranges, correlations, covariances and densities."""

import argparse
import dataclasses
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cofield.cli.reporting import add_model_argument
from cofield.errors import CofieldError
from cofield.io import load_fit, load_model, model_to_dict, plain
from cofield.models import Model, parts_of
from cofield.notation import rounded, subscript, symbol

USAGE = "MODEL [options]"
DESCRIPTION = """\
Print what a model implies for its fields: their standard deviations, ranges,
correlations, covariances, spectra and marginal densities. The values come from
the model's formulas, so no mesh or simulation is involved. Lengths are in the
model's unit of length, which for a fit is that of the data (km for longitude
and latitude)."""
EXAMPLES = """\
  cofield describe fit.json
  cofield describe model.json --lags 0 2 10 --json"""

_SDS = -3, -1, 0, 1, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield describe`."""
    add_model_argument(parser)
    parser.add_argument(
        "--lags",
        nargs="+",
        type=float,
        metavar="H",
        help="the distances at which to give the covariances (default: a few, scaled to the "
        "longest range)",
    )
    parser.add_argument(
        "--wavenumbers",
        nargs="+",
        type=float,
        metavar="K",
        help="where to give the spectra, in radians per unit of length (default: 0.1, 1, 10 and "
        "100 divided by the longest range)",
    )
    parser.add_argument(
        "--x",
        nargs="+",
        type=float,
        metavar="X",
        help="the values at which to give the densities, in the fields' units (default: from "
        "-3 to 3 standard deviations)",
    )
    parser.add_argument(
        "--direction",
        type=float,
        default=0.0,
        metavar="RADIANS",
        help="the direction of the lags and wavenumbers, in radians anticlockwise from the "
        "x axis (default: 0)",
    )
    parser.add_argument(
        "--position",
        type=float,
        default=0.0,
        metavar="T",
        help="the place at which to describe a non-stationary model, from -1 at one side of the "
        "region to 1 at the other (default: 0, the centre)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object in place of the tables"
    )


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield describe`."""
    model = load_model(arguments.model)
    local = model.local(arguments.position)
    theory, unit = _theory(local, arguments), _length_unit(arguments.model)
    if arguments.json:
        print(json.dumps(plain({**theory, "stationary": model.stationary, "length_unit": unit})))
        return
    if not model.stationary:
        print(
            "This model is non-stationary, so its parameters change across the region.\n"
            f"The tables show its local version at --position {arguments.position:g}.\n"
        )
    print(_report(local, theory, arguments.x, unit))


def _length_unit(path: str) -> str:
    try:
        return load_fit(path).columns.length_unit
    except CofieldError:  # a model on its own has no unit
        return ""


def _theory(model: Model, asked: argparse.Namespace) -> dict[str, Any]:
    ranges, sd = model.ranges(), model.sd()
    shares = (0, 0.25, 0.5, 1, 2) if model.symmetric else (-1, -0.5, -0.25, 0, 0.25, 0.5, 1)
    lags = asked.lags or [rounded(ranges.max() * share) for share in shares]
    wavenumbers = asked.wavenumbers or [rounded(n / ranges.max()) for n in (0.1, 1, 10, 100)]
    x = asked.x or [rounded(sd.min() * times) for times in _SDS]
    spectrum = model.spectrum(wavenumbers, asked.direction)
    theory = {
        "model": model_to_dict(model),
        "sd": sd,
        "range": ranges,
        "colocated_correlation": model.correlation(),
        "moments": [dataclasses.asdict(moments) for moments in model.moments()],
        "lags": lags,
        "covariance": model.covariance(lags, asked.direction),
        "wavenumbers": wavenumbers,
        "spectrum": spectrum.real,
        "spectrum_imaginary": spectrum.imag,
        "x": x,
        "density": np.array([model.density(x, i) for i in range(model.p)]),
    }
    if len(parts := parts_of(model)) > 1:
        theory["scales"] = [
            {"sd": part.sd(), "range": part.ranges(), "colocated_correlation": part.correlation()}
            for part in parts
        ]
    if model.spde:
        theory["dependence_matrix"] = model.spde.dependence_matrix()
    return theory


def _report(model: Model, theory: dict[str, Any], x: list[float] | None, unit: str) -> str:
    length, per_length = (f" ({unit})", f" (1/{unit})") if unit else ("", "")
    wavenumber = f"k{per_length}" if unit else "wavenumber"
    fields = [symbol(i) for i in range(model.p)]
    upper = np.triu_indices(model.p)
    names = [subscript(int(i), int(j)) for i, j in zip(*upper, strict=True)]
    shapes = [[*m.values(), r] for m, r in zip(theory["moments"], theory["range"], strict=True)]

    def matrices(title: str, argument: str, symbol: str, at: str, key: str) -> str:
        header = [argument, *(symbol + name for name in names)]
        return _table(title, header, theory[at], theory[key][:, *upper])

    tables = [
        _table(
            "Each field (sd is the standard deviation, and ex. kurtosis the excess kurtosis)",
            ["", "sd", "skewness", "ex. kurtosis", f"range{length}"],
            fields,
            shapes,
        ),
        _table(
            "Correlation between the fields at the same site",
            ["", *fields],
            fields,
            theory["colocated_correlation"],
        ),
        matrices(
            "Covariance of two fields at sites a lag apart",
            f"lag{length}",
            "C",
            "lags",
            "covariance",
        ),
        matrices("Spectrum (spectral density)", wavenumber, "S", "wavenumbers", "spectrum"),
        _densities(model, fields, x),
    ]
    if not model.symmetric:
        imaginary = "Spectrum, imaginary part"
        tables.insert(-1, matrices(imaginary, wavenumber, "S", "wavenumbers", "spectrum_imaginary"))
    for n, scale in reversed(list(enumerate(theory.get("scales", ()), 1))):
        header = ["", "sd", f"range{length}", *(f"corr. with {field}" for field in fields)]
        tables.insert(2, _table(f"Scale {n}", header, fields, np.column_stack([*scale.values()])))
    heading = (
        f"{model.title}: {model.p} field(s) {'on a line' if model.d == 1 else 'in the plane'}.\n"
        "These values come from the model's formulas, and not from a mesh."
    )
    return "\n\n".join([heading, *tables])


def _densities(model: Model, fields: list[str], x: list[float] | None) -> str:
    """Unless `x` is given, each field on its own scale."""
    points = np.tile(x, (model.p, 1)) if x else np.outer(model.sd(), _SDS)
    values = np.transpose([model.density(own, i) for i, own in enumerate(points)])
    return _table(
        "Density of each field at the value x", ["x" if x else "x / sd", *fields], x or _SDS, values
    )


def _table(
    title: str, header: Sequence[str], labels: Sequence[object], rows: Iterable[Iterable[float]]
) -> str:
    lines = [header, *([label, *row] for label, row in zip(labels, rows, strict=True))]
    cells = [[f"{c:>14}" if isinstance(c, str) else f"{c:>14.6g}" for c in line] for line in lines]
    return "\n".join([title, *map("".join, cells)])
