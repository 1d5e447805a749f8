"""Print a model's stationary theory."""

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

_SDS = -3, -1, 0, 1, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield describe`."""
    add_model_argument(parser)
    for option, name, text in (
        ("--lags", "H", "lags for the covariance"),
        ("--wavenumbers", "K", "wavenumbers for the spectrum"),
        ("--x", "X", "values for the marginal densities"),
    ):
        parser.add_argument(option, nargs="+", type=float, metavar=name, help=text)
    parser.add_argument(
        "--direction",
        type=float,
        default=0.0,
        metavar="RADIANS",
        help="of the lags and wavenumbers in the plane, from the first axis (default: 0)",
    )
    parser.add_argument(
        "--position",
        type=float,
        default=0.0,
        metavar="T",
        help="for a non-stationary model: where, from -1 to 1 across the region (default: 0)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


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
            f"This model is non-stationary. Here is its local version at {arguments.position:g}.\n"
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
            "Marginals", ["", "sd", "skewness", "ex. kurtosis", f"range{length}"], fields, shapes
        ),
        _table("Co-located correlation", ["", *fields], fields, theory["colocated_correlation"]),
        matrices("Covariance", f"lag{length}", "C", "lags", "covariance"),
        matrices("Spectrum", wavenumber, "S", "wavenumbers", "spectrum"),
        _densities(model, fields, x),
    ]
    if not model.symmetric:
        imaginary = "Spectrum, imaginary part"
        tables.insert(-1, matrices(imaginary, wavenumber, "S", "wavenumbers", "spectrum_imaginary"))
    for n, scale in reversed(list(enumerate(theory.get("scales", ()), 1))):
        header = ["", "sd", f"range{length}", *(f"corr. with {field}" for field in fields)]
        tables.insert(2, _table(f"Scale {n}", header, fields, np.column_stack([*scale.values()])))
    heading = f"{model.title}: {model.p} field(s) in d = {model.d}; stationary theory, no mesh"
    return "\n\n".join([heading, *tables])


def _densities(model: Model, fields: list[str], x: list[float] | None) -> str:
    """Unless `x` is given, each field on its own scale."""
    points = np.tile(x, (model.p, 1)) if x else np.outer(model.sd(), _SDS)
    values = np.transpose([model.density(own, i) for i, own in enumerate(points)])
    return _table("Density", ["x" if x else "x / sd", *fields], x or _SDS, values)


def _table(
    title: str, header: Sequence[str], labels: Sequence[object], rows: Iterable[Iterable[float]]
) -> str:
    lines = [header, *([label, *row] for label, row in zip(labels, rows, strict=True))]
    cells = [[f"{c:>14}" if isinstance(c, str) else f"{c:>14.6g}" for c in line] for line in lines]
    return "\n".join([title, *map("".join, cells)])
