"""Fit a model to a table of data."""

import argparse
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from cofield.cli.reporting import add_rasters_option, add_reading_options, notify, progress_printer
from cofield.data import MEANS, METHODS, Study, Transform, format_roles
from cofield.errors import CofieldError
from cofield.inference import (
    LEAVE_OUT,
    NUGGET_RULES,
    PRIORS,
    Fit,
    check_scored,
    check_variograms,
    crps_difference,
    fit,
    starting_point,
    suggest,
)
from cofield.io import (
    BELOW_LIMIT,
    check_writable,
    checked_ending,
    load_data,
    load_fit,
    load_outline_for,
    load_start,
    save_fit,
)
from cofield.models import FAMILIES, Model

_CHOSEN_BY_AUTO = (
    "model noise form scales fix free tie independent nuggets nugget_correlation nugget_rule prior"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield fit`."""
    parser.add_argument("data", metavar="DATA", help="a table, a file of points or a raster")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FIT", help="the JSON file to write"
    )
    _add_table_options(parser.add_argument_group("the table (guessed without --values)"))
    _add_model_options(parser.add_argument_group("the model"))
    _add_work_options(parser.add_argument_group("the computation"))


def _add_table_options(table: argparse._ArgumentGroup) -> None:
    table.add_argument(
        "--coords", nargs="+", metavar="COLUMN", help="X Y, X on a line, or one column of points"
    )
    table.add_argument(
        "--values", nargs="+", metavar="NAME", help="the variables, in the fields' order"
    )
    table.add_argument(
        "--units", choices=["lonlat", "projected"], help="default: by the CRS or the columns' names"
    )
    table.add_argument(
        "--crs",
        metavar="CODE",
        help="such as EPSG:28992, WKT or a PROJ string (default: the file's)",
    )
    table.add_argument(
        "--covariates", nargs="+", metavar="COLUMN", help="a column of text is a factor"
    )
    table.add_argument(
        "--factors",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="covariates whose numbers are codes of classes",
    )
    add_rasters_option(table, "further covariates, read from rasters at the sites")
    table.add_argument(
        "--replicate",
        metavar="COLUMN",
        help="tells independent replicates, such as years or dates, apart",
    )
    table.add_argument(
        "--only", nargs="+", default=[], metavar="LABEL", help="the replicates to keep"
    )
    table.add_argument(
        "--long",
        nargs=2,
        metavar=("KEY", "VALUE"),
        help="the columns of a long table's variable and value",
    )
    table.add_argument(
        "--errors",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="known error sds: a column for each variable (- for none), or one in a long table",
    )
    table.add_argument(
        "--below-limit",
        choices=BELOW_LIMIT,
        default="half",
        help="what a value such as <0.5 becomes (default: half the limit)",
    )
    add_reading_options(table)


def _add_model_options(model: argparse._ArgumentGroup) -> None:
    model.add_argument(
        "--auto",
        action="store_true",
        help="choose the transforms, nugget correlation, anisotropy, smoothness and scales",
    )
    model.add_argument(
        "--model",
        metavar="START",
        help="a model or fit file, or a family to start from the variograms (default: "
        f"matern_spde): {', '.join(FAMILIES)}",
    )
    model.add_argument("--noise", help="gaussian, or G1 to G4 (default: START's)")
    model.add_argument("--form", help="a form of START's family, such as shifted or full")
    model.add_argument(
        "--scales",
        type=int,
        metavar="N",
        help="fit a sum of 1 to 3 nested scales (default: START's)",
    )
    model.add_argument(
        "--mean", choices=MEANS, default="constant", help="default: constant, one per replicate"
    )
    model.add_argument(
        "--transform",
        nargs="+",
        default=[],
        metavar="T",
        help="none, log, sqrt, boxcox or λ, for each variable or for all",
    )
    model.add_argument(
        "--fix",
        nargs="+",
        default=[],
        metavar="NAME",
        help="keep at START's value, such as kappa.2.1 or nu",
    )
    model.add_argument(
        "--free",
        nargs="+",
        default=[],
        metavar="NAME",
        help="estimate what is fixed by default, such as anisotropy or alpha (the smoothness)",
    )
    model.add_argument(
        "--tie", nargs="+", default=[], metavar="NAME=NAME", help="such as kappa.2=kappa.1"
    )
    model.add_argument(
        "--independent", action="store_true", help="no dependence between the variables"
    )
    model.add_argument(
        "--nuggets", nargs="+", type=float, metavar="SD", help="where they start, or stay"
    )
    model.add_argument(
        "--nugget-correlation",
        nargs="+",
        type=float,
        metavar="R",
        help="for each pair of variables; it stays there without --free nugget_correlation",
    )
    model.add_argument("--nugget-rule", choices=NUGGET_RULES, default="estimated")
    model.add_argument("--prior", choices=PRIORS, default="none", help="find the posterior mode")


def _add_work_options(work: argparse._ArgumentGroup) -> None:
    work.add_argument(
        "--loo",
        nargs="?",
        const="site",
        choices=LEAVE_OUT,
        help="add leave-one-out scores, and check the model (default: by site)",
    )
    work.add_argument(
        "--against",
        type=Path,
        metavar="FIT",
        help="compare the CRPS with that of an earlier fit, which was made with --loo",
    )
    for name, default, text in (
        ("chains", 4, "for type G noise"),
        ("steps", 120, "in each chain"),
        ("seed", 1, "of the chains and the checks"),
    ):
        work.add_argument(
            f"--{name}", type=int, default=default, metavar="N", help=f"{text} (default: {default})"
        )
    work.add_argument("--method", choices=METHODS, default="auto")
    work.add_argument(
        "--outline", type=Path, metavar="FILE", help="the region (default: around the sites)"
    )
    work.add_argument("--nodes", type=int, metavar="N", help="default: six for each site")
    work.add_argument(
        "--extension", type=float, metavar="LENGTH", help="0 makes the outline a hard edge"
    )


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
            notify("warning", [f"The checks stopped. {error}"])
    print(f"Wrote the fit to {arguments.out}.")


def _print_checks(study: Study, result: Fit, rival: Fit | None, seed: int) -> None:
    with progress_printer() as progress:
        residuals = check_scored(study, result, seed, progress)
    _print_lines("Checks of the leave-one-out residuals", residuals)
    with progress_printer() as progress:
        variograms = check_variograms(study, result, seed=seed, progress=progress)
    print(f"{variograms}\n")
    if rival:
        _print_lines("The CRPS less that of the other fit", crps_difference(result, rival))


def _print_lines(title: str, by_variable: Mapping[str, object]) -> None:
    lines = (f"  {name}: {each}".replace("\n", "\n    ") for name, each in by_variable.items())
    print(f"{title}:", *lines, "", sep="\n", flush=True)


def _check_auto(arguments: argparse.Namespace) -> None:
    """Refuse the flags that say what `--auto` is to choose."""
    usual = argparse.ArgumentParser()
    _add_model_options(usual.add_argument_group())
    given = [
        f"--{name.replace('_', '-')}"
        for name, value in _options(arguments, _CHOSEN_BY_AUTO).items()
        if value != usual.get_default(name)
    ]
    if given:
        raise CofieldError(
            f"--auto chooses a Gaussian model by maximum likelihood, so it cannot take "
            f"{', '.join(given)}. Leave that out, or leave out --auto."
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
        raise CofieldError(f"--tie needs NAME=NAME, not {word!r}.")
    return follower, leader
