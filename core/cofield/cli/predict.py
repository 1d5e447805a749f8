"""Predict the variables of a fit at new sites, on a grid, or over areas."""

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield predict`."""
    parser.add_argument("fit", metavar="FIT", help="a file that `cofield fit` wrote")
    parser.add_argument("data", metavar="DATA", help="a table with the columns of that fit")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--at", metavar="SITES", help="a table of coordinates, and of any covariates and replicates"
    )
    where.add_argument(
        "--grid",
        type=float,
        metavar="STEP",
        help="cells of this size over the region, in the coordinates' unit (degrees for lon/lat)",
    )
    where.add_argument("--like", metavar="RASTER", help="the cells and the CRS of this raster")
    where.add_argument("--areas", metavar="FILE", help="polygons, for the mean and total over each")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help=".csv, .tsv or .gpkg; for a grid also .tif or .nc",
    )
    add_rasters_option(parser, "a raster for each covariate; or NAME=VALUE, to hold it constant")
    parser.add_argument(
        "--quantiles",
        nargs="+",
        action="extend",
        type=float,
        default=[],
        metavar="P",
        help="add these quantiles, such as 0.05 0.95",
    )
    parser.add_argument(
        "--above",
        nargs="+",
        action="extend",
        type=_threshold,
        default=[],
        metavar="VALUE",
        help="add the probability of exceeding VALUE for every variable, or NAME=VALUE for one",
    )
    parser.add_argument("--replicate", metavar="LABEL", help="for all sites, if SITES does not say")
    parser.add_argument(
        "--measured", action="store_true", help="predict a new measurement, nugget included"
    )
    parser.add_argument(
        "--samples", type=int, default=0, metavar="N", help="add N conditional draws"
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--draws",
        type=int,
        default=400,
        metavar="N",
        help="of the Gibbs sampler, for type G noise (default: 400)",
    )
    add_reading_options(parser)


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
        raise argparse.ArgumentTypeError(f"expected 500 or zinc=500, not {word}") from None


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
    return [f"Each threshold went with every variable. For one each, write --above {named}."]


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
                    f"The fit needs {show(name)} at the data's sites, and there is no such column. "
                    f"If it came from a raster, give that again: --rasters {name}=FILE."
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
        raise CofieldError("--samples draws at sites or on a grid. For areas, use --quantiles.")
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
