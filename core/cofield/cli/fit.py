"""Fit a model to a table of data."""

import argparse
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from cofield.cli.fit_options import (
    add_check_options,
    add_model_options,
    add_table_options,
    add_work_options,
)
from cofield.cli.reporting import notify, progress_printer
from cofield.data import Study, Transform, format_roles
from cofield.errors import CofieldError
from cofield.inference import (
    Fit,
    check_scored,
    check_variograms,
    crps_difference,
    fit,
    starting_point,
    suggest,
)
from cofield.io import (
    check_writable,
    checked_ending,
    load_data,
    load_fit,
    load_outline_for,
    load_start,
    save_fit,
)
from cofield.models import FAMILIES, Model

USAGE = "DATA --out FIT [options]"
DESCRIPTION = """\
Fit a spatial model to one or more variables by maximum likelihood. The command
prints how it read each column and what it estimated, and writes a fit file for
'cofield predict'. The default model has correlated Matern fields, with a
constant mean and a nugget (measurement error) for each variable."""
EXAMPLES = """\
  cofield fit soil.csv --values zinc lead --transform log --loo --out fit.json
  cofield fit soil.csv --values zinc lead --auto --out best.json
  cofield fit soil.csv --values zinc --noise G4 --loo --out nig.json"""

_CHOSEN_BY_AUTO = (
    "model noise form scales fix free tie independent nuggets nugget_correlation nugget_rule prior"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield fit`."""
    parser.add_argument(
        "data",
        metavar="DATA",
        help="the data: a table such as a CSV or Excel file, a GIS file of points, or a raster",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FIT", help="the .json file to write the fit to"
    )
    add_table_options(parser.add_argument_group("how to read the table"))
    add_model_options(parser.add_argument_group("which model to fit"))
    add_check_options(parser.add_argument_group("checking and comparing"))
    add_work_options(parser.add_argument_group("how to compute"))


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield fit`."""
    if arguments.auto:
        _check_auto(arguments)
    check_writable(arguments.out, arguments.data)
    checked_ending(arguments.out, [".json"])
    rival = arguments.against and load_fit(arguments.against)
    if rival:
        crps_difference(rival, rival)  # a fit without scores is refused before the long work
    leave_out: Any = arguments.loo or (rival.left_out if rival else None)
    family = None if Path(arguments.model or "").is_file() else FAMILIES.get(arguments.model)
    start, nuggets = load_start(arguments.model) if arguments.model and not family else (None, None)
    data = load_data(
        arguments.data,
        lonlat=arguments.units and arguments.units == "lonlat",
        errors=[None if name == "-" else name for name in arguments.errors],
        long=arguments.long and tuple(arguments.long),
        factors=arguments.factors,
        rasters=dict(arguments.rasters),
        **_options(
            arguments, "coords values covariates replicate only decimal encoding below_limit crs"
        ),
    )
    # Shown before anything else can fail, since a wrong role is often the cause.
    print(f"{format_roles(data.roles)}\n", flush=True)
    notify("notice", data.notices)
    transforms = list(map(_transform, arguments.transform))
    study = Study(
        data,
        transforms=transforms * data.p if len(transforms) == 1 else transforms,
        region=arguments.outline and load_outline_for(arguments.outline, data),
        **_options(arguments, "mean method nodes extension"),
    )
    first: Model | Fit | None = start
    if nuggets:  # the start is a fit, whose estimates go to the variables of the same names
        with suppress(CofieldError):  # of a fit file, only the model is required
            first, nuggets = load_fit(arguments.model), None
    if family:
        first = family.resembling(starting_point(study)[0])
    later = [*study.notices, *getattr(study.region, "notices", ())]
    notify("notice", [notice for notice in later if notice not in data.notices])
    with progress_printer() as progress:
        if arguments.auto:
            result = suggest(study, leave_out=leave_out, progress=progress)
        else:
            result = fit(
                study,
                first,
                nuggets=arguments.nuggets or nuggets,
                fixed=arguments.fix,
                tied=dict(map(_tie, arguments.tie)),
                leave_out=leave_out,
                progress=progress,
                **_options(arguments, "noise nugget_rule form scales free independent prior"),
                **_options(arguments, "nugget_correlation chains steps seed"),
            )
    save_fit(result, arguments.out)
    notify("warning", result.notices)
    print(f"{result}\n", flush=True)
    if leave_out:
        try:
            _print_checks(result.study(data), result, rival, arguments.seed)
        except CofieldError as error:  # the fit stands without them
            notify(
                "warning", [f"The fit is saved and can be used, but its checks stopped. {error}"]
            )
    print(f"Wrote the fit to {arguments.out}.")


def _print_checks(study: Study, result: Fit, rival: Fit | None, seed: int) -> None:
    with progress_printer() as progress:
        residuals = check_scored(study, result, seed, progress)
    _print_lines(
        "Standardised leave-one-out residuals (a good model gives mean 0 and sd 1)", residuals
    )
    with progress_printer() as progress:
        variograms = check_variograms(study, result, seed=seed, progress=progress)
    print(f"{variograms}\n")
    if rival:
        _print_lines(
            "This fit's CRPS minus the other fit's (negative means that this fit predicts better)",
            crps_difference(result, rival),
        )


def _print_lines(title: str, by_variable: Mapping[str, object]) -> None:
    lines = (f"  {name}: {each}".replace("\n", "\n    ") for name, each in by_variable.items())
    print(f"{title}:", *lines, "", sep="\n", flush=True)


def _check_auto(arguments: argparse.Namespace) -> None:
    """Refuse the flags that say what `--auto` is to choose."""
    usual = argparse.ArgumentParser()
    add_model_options(usual.add_argument_group())
    given = [
        f"--{name.replace('_', '-')}"
        for name, value in _options(arguments, _CHOSEN_BY_AUTO).items()
        if value != usual.get_default(name)
    ]
    if given:
        raise CofieldError(
            f"--auto chooses the model itself, so it cannot take {', '.join(given)}. "
            "Leave out either --auto or those options."
        )


def _options(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    """Return the arguments that the library takes under the same names."""
    return {name: getattr(arguments, name) for name in names.split()}


def _transform(word: str) -> Transform:
    try:
        return float(word)
    except ValueError:
        return cast(Transform, word)  # the study checks it


def _tie(word: str) -> tuple[str, str]:
    follower, equals, leader = word.partition("=")
    if not equals:
        raise CofieldError(f"--tie needs NAME=NAME, such as kappa.2=kappa.1, and not {word!r}.")
    return follower, leader
