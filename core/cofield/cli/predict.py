"""Predict from a fit at new sites, on a grid or over areas."""

import argparse
import dataclasses
import functools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from cofield.checks import show
from cofield.cli.reporting import add_rasters_option, add_reading_options, notify, progress_printer
from cofield.data import Study, find_name
from cofield.errors import CofieldError
from cofield.inference import Fit, Layers, Posterior, Report, Summaries, condition, mesh_notices
from cofield.io import (
    check_writable,
    choose_grid,
    grid_ending,
    load_areas,
    load_fit,
    load_table,
    naming,
    observations_from,
    predict_areas,
    predict_layers,
    predict_table,
    save_at_sites,
    table_ending,
    with_raster_columns,
)

USAGE = "FIT DATA (--at | --grid | --like | --areas) ... --out FILE [options]"
DESCRIPTION = """\
Predict each variable of a fit by cokriging, and write the mean, standard
deviation and median of each prediction. They are in the units of the data,
whatever transform the fit used. A fit file does not hold the data, so name
the table again."""
EXAMPLES = """\
  cofield predict fit.json soil.csv --at sites.csv --out predictions.csv
  cofield predict fit.json soil.csv --grid 100 --above zinc=500 --out maps.tif
  cofield predict fit.json soil.csv --areas parcels.gpkg --out means.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield predict`."""
    parser.add_argument("fit", metavar="FIT", help="the file that 'cofield fit' wrote")
    parser.add_argument(
        "data",
        metavar="DATA",
        help="the data to predict from: the table that was fitted, or one with the same columns",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the file to write, whose ending chooses the format: .csv, .tsv or .gpkg, and for a "
        "grid also .tif (GeoTIFF) or .nc (NetCDF)",
    )
    _add_places(parser.add_argument_group("where to predict (give exactly one)"))
    _add_layers(parser.add_argument_group("what to predict"))
    inputs = parser.add_argument_group("further inputs")
    add_rasters_option(
        inputs,
        "the raster that holds a covariate, such as dist=dist.tif, or a value to use everywhere, "
        "such as dist=0.3 (default: covariates come from the tables' columns)",
    )
    inputs.add_argument(
        "--replicate",
        metavar="LABEL",
        help="the replicate to predict, such as a year; needed if the data have several and the "
        "sites do not name one (default: none)",
    )
    add_reading_options(inputs)


def _add_places(group: argparse._ArgumentGroup) -> None:
    where = group.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--at",
        metavar="SITES",
        help="at the sites of this table, which has their coordinates and any covariates and "
        "replicates",
    )
    where.add_argument(
        "--grid",
        type=float,
        metavar="STEP",
        help="on square cells of this width that cover the region, in the unit of the "
        "coordinates (degrees for longitude and latitude)",
    )
    where.add_argument(
        "--like", metavar="RASTER", help="on the cells of this raster, in its coordinate system"
    )
    where.add_argument(
        "--areas", metavar="FILE", help="over each polygon of this file, as a mean and a total"
    )


def _add_layers(layers: argparse._ArgumentGroup) -> None:
    layers.add_argument(
        "--quantiles",
        nargs="+",
        action="extend",
        type=float,
        default=[],
        metavar="P",
        help="add the quantiles at these probabilities, such as 0.05 0.95 (default: none)",
    )
    layers.add_argument(
        "--above",
        nargs="+",
        action="extend",
        type=_threshold,
        default=[],
        metavar="VALUE",
        help="add the probability of exceeding this value, in the data's unit; 500 applies to "
        "every variable, and zinc=500 to one (default: none)",
    )
    layers.add_argument(
        "--measured",
        action="store_true",
        help="predict a new measurement, which includes the measurement error or nugget "
        "(default: predict the field without it)",
    )
    layers.add_argument(
        "--samples",
        type=int,
        default=0,
        metavar="N",
        help="add N random simulations that are conditioned on the data (default: 0)",
    )
    layers.add_argument(
        "--seed",
        type=int,
        default=1,
        metavar="N",
        help="the seed of the random numbers (default: 1)",
    )
    layers.add_argument(
        "--draws",
        type=int,
        default=400,
        metavar="N",
        help="for a fit with non-Gaussian noise, the number of Gibbs draws to average; more are "
        "slower and more accurate (default: 400)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield predict`."""
    out, rasters = arguments.out, dict(arguments.rasters).values()
    files = [arguments.at, arguments.like, arguments.areas, *rasters]
    check_writable(out, arguments.fit, arguments.data, *filter(None, files))
    on_grid = arguments.at is None and arguments.areas is None
    if on_grid:
        grid_ending(out)
    else:
        table_ending(out)
    fit = load_fit(arguments.fit)
    asked = arguments.quantiles, _thresholds(arguments, fit.columns.values)
    layers = Layers(
        Summaries.of(fit.columns.values, *asked),
        arguments.samples,
        arguments.seed,
        arguments.measured,
    )
    study = _study(arguments, fit)
    # The notices name what is extrapolated.
    quiet = warnings.catch_warnings(action="ignore", category=UserWarning)
    with progress_printer() as progress, quiet:
        given = functools.partial(
            condition, study, fit, draws=arguments.draws, seed=arguments.seed, progress=progress
        )
        write = _on_grid if on_grid else _at_sites if arguments.areas is None else _over_areas
        written, notices = write(arguments, study, given, layers, progress)
    notify("notice", dict.fromkeys([*study.notices, *notices, *_unpaired(arguments, study)]))
    notify("warning", mesh_notices(study, fit.model))
    print(f"Wrote {written} to {out}.")


def _threshold(word: str) -> tuple[str, float]:
    name, _, value = word.rpartition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write a number such as 500, or a variable and a number such as zinc=500, not {word}"
        ) from None


def _thresholds(arguments: argparse.Namespace, variables: Sequence[str]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for name, value in arguments.above:
        for variable in [name] if name else variables:
            found.setdefault(variable, []).append(value)
    return found


def _unpaired(arguments: argparse.Namespace, study: Study) -> list[str]:
    """As many bare thresholds as variables may have been meant one for each."""
    bare, variables = [x for name, x in arguments.above if not name], study.data.variables
    if len(bare) != len(variables) or len(bare) == 1:
        return []
    named = " ".join(f"{name}={x:g}" for name, x in zip(variables, bare, strict=True))
    return [
        "Every threshold was applied to every variable. "
        f"To give each variable its own, write --above {named}."
    ]


def _study(arguments: argparse.Namespace, fit: Fit) -> Study:
    table = load_table(arguments.data, arguments.encoding or fit.columns.encoding)
    decimal, rasters = table.if_in_doubt(arguments.decimal), dict(arguments.rasters)
    with naming(arguments.data):
        columns = dataclasses.replace(fit.columns, decimal=decimal or fit.columns.decimal)
        used = {name: rasters[name] for name in rasters if find_name(name, columns.covariates)}
        table = with_raster_columns(table, columns, used)
        for name in columns.covariates:
            if not table.has(name):
                raise CofieldError(
                    f"The fit uses the covariate {show(name)}, but the data have no such column. "
                    "Add the column or, if it came from a raster, give that again: "
                    f"--rasters {name}=FILE."
                )
        return fit.study(observations_from(table, fit.columns, decimal, name_unused=False))


def _at_sites(
    arguments: argparse.Namespace,
    study: Study,
    given: Callable[[], Posterior],
    layers: Layers,
    progress: Report,
) -> tuple[str, list[str]]:
    sites = load_table(arguments.at, arguments.encoding)
    decimal = sites.if_in_doubt(arguments.decimal)
    with naming(arguments.at):
        columns, notices = predict_table(
            given(),
            sites,
            replicate=arguments.replicate,
            layers=layers,
            rasters=dict(arguments.rasters),
            decimal=decimal,
            progress=progress,
        )
    save_at_sites(arguments.out, columns, sites, study.data, decimal)
    return f"predictions at {len(sites.rows):,} sites", notices


def _over_areas(
    arguments: argparse.Namespace,
    study: Study,
    given: Callable[[], Posterior],
    layers: Layers,
    progress: Report,
) -> tuple[str, list[str]]:
    if layers.samples:
        raise CofieldError(
            "--samples works only at sites or on a grid. Leave it out, and use --quantiles to "
            "see how uncertain the areas' means are."
        )
    areas, posterior = load_areas(arguments.areas), given()
    with naming(arguments.areas):
        found = predict_areas(
            posterior,
            areas,
            rasters=dict(arguments.rasters),
            quantiles=arguments.quantiles,
            above=_thresholds(arguments, study.data.variables),
            seed=arguments.seed,
            replicate=arguments.replicate,
            measured=arguments.measured,
            progress=progress,
        )
    found.save(arguments.out)
    return f"means and totals over {len(areas):,} area(s)", list(found.notices)


def _on_grid(
    arguments: argparse.Namespace,
    study: Study,
    given: Callable[[], Posterior],
    layers: Layers,
    progress: Report,
) -> tuple[str, list[str]]:
    grid, notices = choose_grid(study, arguments.grid, arguments.like)
    grid_ending(arguments.out, grid)
    maps = predict_layers(
        given(), grid, layers, dict(arguments.rasters), arguments.replicate, progress, notices
    )
    maps.save(arguments.out)
    names = ", ".join(maps.names[:12]) + ", …" * (len(maps.names) > 12)
    return f"{maps} ({names})", list(maps.notices)
