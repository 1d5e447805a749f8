"""Predict the variables of a fit at new sites."""

import argparse
import warnings
from pathlib import Path

from cofield.cli.reporting import add_reading_options, notify, progress_printer
from cofield.inference import condition, mesh_notices
from cofield.io import (
    check_writable,
    checked_ending,
    format_csv,
    load_fit,
    load_table,
    naming,
    observations_from,
    predict_table,
    replacing,
)

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield predict`."""
    parser.add_argument("fit", metavar="FIT", help="a file that `cofield fit` wrote")
    parser.add_argument("data", metavar="DATA", help="a table with the columns of that fit")
    parser.add_argument(
        "--at",
        required=True,
        metavar="SITES",
        help="a table of coordinates, and of any covariates and replicates",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="CSV", help=".csv, or .tsv for tabs"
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
    check_writable(arguments.out, arguments.fit, arguments.data, arguments.at)
    delimiter = _DELIMITERS[checked_ending(arguments.out, _DELIMITERS) or ".csv"]
    fit = load_fit(arguments.fit)
    table = load_table(arguments.data, arguments.encoding or fit.columns.encoding)
    sites = load_table(arguments.at, arguments.encoding)
    decimals = [each.if_in_doubt(arguments.decimal) for each in (table, sites)]
    with naming(arguments.data):
        study = fit.study(observations_from(table, fit.columns, decimals[0]))
    # The table's own notices name the rows that are extrapolated.
    quiet = warnings.catch_warnings(action="ignore", category=UserWarning)
    with progress_printer() as progress, naming(arguments.at), quiet:
        posterior = condition(
            study, fit, draws=arguments.draws, seed=arguments.seed, progress=progress
        )
        options = {
            key: getattr(arguments, key) for key in ("replicate", "measured", "samples", "seed")
        }
        columns, notices = predict_table(posterior, sites, decimal=decimals[1], **options)
    with replacing(arguments.out) as draft:
        draft.write_text(format_csv(columns, delimiter), encoding="utf-8")
    notify("notice", [*study.notices, *notices])
    notify("warning", mesh_notices(study, fit.model))
    print(f"Wrote predictions at {len(sites.rows):,} sites to {arguments.out}.")
