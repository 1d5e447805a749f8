"""The options of `cofield fit`, in the groups in which its help shows them."""

import argparse
from pathlib import Path

from cofield.cli.reporting import add_rasters_option, add_reading_options
from cofield.data import MEANS, METHODS
from cofield.inference import LEAVE_OUT, NUGGET_RULES, PRIORS
from cofield.io import BELOW_LIMIT
from cofield.models import FAMILIES


def add_table_options(table: argparse._ArgumentGroup) -> None:
    """Declare the options that say what the table's columns mean."""
    table.add_argument(
        "--coords",
        nargs="+",
        metavar="COLUMN",
        help="the columns of x and y, or of longitude and latitude; give one column if the sites "
        "lie on a line or the column holds points (default: guessed)",
    )
    table.add_argument(
        "--values",
        nargs="+",
        metavar="NAME",
        help="the variables to model, which become fields 1, 2 and so on; with this option no "
        "covariate or replicate is guessed (default: guessed)",
    )
    table.add_argument(
        "--units",
        choices=["lonlat", "projected"],
        help="whether the coordinates are degrees of longitude and latitude, or lengths such as "
        "metres (default: judged from the coordinate system or the columns' names)",
    )
    table.add_argument(
        "--crs",
        metavar="CODE",
        help="the coordinate reference system, as a code such as EPSG:28992, WKT or a PROJ "
        "string (default: the file's own, if it has one)",
    )
    table.add_argument(
        "--covariates",
        nargs="+",
        metavar="COLUMN",
        help="columns on which the mean depends; a column of text is treated as classes "
        "(default: none with --values, and otherwise guessed)",
    )
    table.add_argument(
        "--factors",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="covariates whose numbers are codes of classes, such as soil types (default: none)",
    )
    add_rasters_option(
        table, "covariates to read from rasters at the sites, such as dist=dist.tif (default: none)"
    )
    table.add_argument(
        "--replicate",
        metavar="COLUMN",
        help="the column that separates independent repeats of the fields, such as years "
        "(default: none with --values, and otherwise guessed)",
    )
    table.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="the replicates to use, such as 2001 2002 (default: all)",
    )
    table.add_argument(
        "--long",
        nargs=2,
        metavar=("KEY", "VALUE"),
        help="for a table with one measurement in each row, the column that names the variable "
        "and the column that holds its value (default: a column for each variable)",
    )
    table.add_argument(
        "--errors",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="the columns that hold known standard deviations of the measurement errors, in the "
        "variables' units: one for each variable (write - to skip one), or a single column with "
        "--long (default: none)",
    )
    table.add_argument(
        "--below-limit",
        choices=BELOW_LIMIT,
        default="half",
        help="whether a value below a detection limit, such as <0.5, becomes half the limit, the "
        "limit or a missing value (default: half)",
    )
    add_reading_options(table)


def add_model_options(model: argparse._ArgumentGroup) -> None:
    """Declare the options that say which model is fitted."""
    model.add_argument(
        "--auto",
        action="store_true",
        help="let cofield choose a Gaussian model: its transforms, nugget correlations, "
        "anisotropy, smoothness and scales; of this group's options, only --mean and "
        "--transform can be added",
    )
    model.add_argument(
        "--model",
        metavar="START",
        help="the model to start from: a model file, a fit file, or one of the families "
        f"{', '.join(FAMILIES)} (default: matern_spde, with starting values from the variograms)",
    )
    model.add_argument(
        "--noise",
        help="the noise that drives the fields: gaussian, or one of the heavy-tailed types G1, "
        "G2, G3 and G4; G4 gives each field its own normal inverse Gaussian (NIG) noise "
        "(default: as in START, or gaussian)",
    )
    model.add_argument(
        "--form",
        help="a variant of the family, such as full or shifted for multivariate_matern "
        "(default: as in START)",
    )
    model.add_argument(
        "--scales",
        type=int,
        metavar="N",
        help="fit a sum of N models with different ranges, from 1 to 3 (default: as in START, "
        "or 1)",
    )
    model.add_argument(
        "--mean",
        choices=MEANS,
        default="constant",
        help="each variable has a mean for each replicate (constant), one mean for all "
        "replicates (shared), or none (zero); covariates add to it (default: constant)",
    )
    model.add_argument(
        "--transform",
        nargs="+",
        default=[],
        metavar="T",
        help="none, log, sqrt, a Box-Cox power from 0 to 3, or boxcox to estimate that power; "
        "give one for all variables, or one for each (default: none)",
    )
    model.add_argument(
        "--fix",
        nargs="+",
        default=[],
        metavar="NAME",
        help="parameters to keep at their starting values, named as in the report: kappa.1 is "
        "one parameter, and kappa is all of that kind (default: those that the family fixes)",
    )
    model.add_argument(
        "--free",
        nargs="+",
        default=[],
        metavar="NAME",
        help="parameters to estimate that are usually fixed, such as anisotropy, alpha (the "
        "smoothness) or nugget_correlation (default: none)",
    )
    model.add_argument(
        "--tie",
        nargs="+",
        default=[],
        metavar="NAME=NAME",
        help="keep the first parameter equal to the second, as in kappa.2=kappa.1 (default: only "
        "the family's own ties)",
    )
    model.add_argument(
        "--independent",
        action="store_true",
        help="fit the variables as independent of each other",
    )
    model.add_argument(
        "--nuggets",
        nargs="+",
        type=float,
        metavar="SD",
        help="the starting standard deviation of each variable's measurement error, in the unit "
        "of the transformed variable (default: from START if that is a fit, and otherwise from "
        "the variograms)",
    )
    model.add_argument(
        "--nugget-correlation",
        nargs="+",
        type=float,
        metavar="R",
        help="the correlation of the measurement errors for each pair of variables; it stays "
        "fixed unless you add --free nugget_correlation (default: from START if that is a fit, "
        "and otherwise 0)",
    )
    model.add_argument(
        "--nugget-rule",
        choices=NUGGET_RULES,
        default="estimated",
        help="estimate the nuggets with the other parameters, keep them fixed at --nuggets, or "
        "find them by the bias correction of Hu et al. (default: estimated)",
    )
    model.add_argument(
        "--prior",
        choices=PRIORS,
        default="none",
        help="find the posterior mode under the vague priors of Hu et al. (hu) or penalised "
        "complexity priors (pc) (default: none, which maximises the likelihood)",
    )


def add_check_options(checks: argparse._ArgumentGroup) -> None:
    """Declare the options that score a fit and compare it with another."""
    checks.add_argument(
        "--loo",
        nargs="?",
        const="site",
        choices=LEAVE_OUT,
        help="score and check the model by leave-one-out cross-validation, which leaves out a "
        "whole site at a time unless you write --loo observation (default: no scores)",
    )
    checks.add_argument(
        "--against",
        type=Path,
        metavar="FIT",
        help="say whether this fit predicts better than an earlier fit of the same data, which "
        "must have been made with --loo (default: no comparison)",
    )


def add_work_options(work: argparse._ArgumentGroup) -> None:
    """Declare the options that say how the fit is computed."""
    work.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="compute the likelihood exactly (dense), from each value's nearest neighbours "
        "(vecchia), or by finite elements (mesh) (default: auto, which chooses by the model and "
        "the amount of data)",
    )
    work.add_argument(
        "--outline",
        type=Path,
        metavar="FILE",
        help="a file of polygons that bound the region (default: the sites' convex hull, with a "
        "margin)",
    )
    work.add_argument(
        "--nodes",
        type=int,
        metavar="N",
        help="the approximate number of nodes in the mesh (default: six for each site, from 1000 "
        "to 20000, or to 40000 on the sphere)",
    )
    work.add_argument(
        "--extension",
        type=float,
        metavar="LENGTH",
        help="how far the mesh reaches past the region, in the unit of the coordinates (km for "
        "longitude and latitude); 0 makes the outline a hard edge (default: half the region's "
        "size)",
    )
    for name, default, text in (
        ("chains", 4, "for noise G1 to G4, the number of random chains that seek the estimates"),
        ("steps", 120, "the steps in each chain; raise it if the fit does not converge"),
        ("seed", 1, "the seed of the random numbers in the chains and the checks"),
    ):
        work.add_argument(
            f"--{name}", type=int, default=default, metavar="N", help=f"{text} (default: {default})"
        )
