"""Simulate a model's fields and write them to a file."""

import argparse
import sys
from pathlib import Path

from cofield.checks import checked_seed
from cofield.cli.reporting import add_model_argument, notify
from cofield.domains import Interval, Rectangle, Region, Sphere, box_from_origin
from cofield.errors import CofieldError
from cofield.fields import Field, suitable_size
from cofield.io import check_sample_path, check_writable, load_model, load_outline, save_sample
from cofield.models import Model

USAGE = "MODEL --out FILE [options]"
DESCRIPTION = """\
Draw one random sample of a model's fields, and write its values at the nodes
of a mesh. The file has the columns x, y (unless the model is on a line),
field_1, field_2 and so on. Lengths are in the model's unit of length."""
EXAMPLES = """\
  cofield simulate model.json --out fields.csv
  cofield simulate model.json --region 0 0 100 50 --seed 7 --out fields.nc"""

_LONG_WORK_NODES = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield simulate`."""
    add_model_argument(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the file to write, whose ending chooses the format: .csv, .npz (NumPy) or "
        ".nc (NetCDF)",
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=1,
        metavar="N",
        help="the seed of the random numbers; another seed gives another sample (default: 1)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--region",
        nargs="+",
        type=float,
        metavar="BOUND",
        help="simulate on the rectangle XMIN YMIN XMAX YMAX, or from START to STOP on a line "
        "(default: a region that starts at the origin and is a few ranges across)",
    )
    where.add_argument(
        "--outline",
        type=Path,
        metavar="FILE",
        help="simulate inside the polygons of this file, such as GeoJSON or WKT (default: a "
        "rectangle)",
    )
    where.add_argument(
        "--sphere",
        type=float,
        nargs="?",
        const=Sphere().radius,
        metavar="RADIUS",
        help="simulate on a sphere, and write longitude and latitude (default radius: 6371, "
        "which is the Earth's in km)",
    )
    parser.add_argument(
        "--units",
        choices=["lonlat", "projected"],
        help="whether the outline is in degrees of longitude and latitude, or in lengths such as "
        "metres (default: judged from the file)",
    )
    parser.add_argument(
        "--nodes",
        type=int,
        default=10_000,
        metavar="N",
        help="the approximate number of nodes in the mesh, including those outside the region, "
        "from 25 to 2000000 (default: 10000)",
    )
    parser.add_argument(
        "--extension",
        type=float,
        metavar="LENGTH",
        help="how far the mesh reaches past the region, to keep edge effects out of it "
        "(default: half the region's size)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield simulate`."""
    model = load_model(arguments.model)
    seed = checked_seed(arguments.seed)
    check_sample_path(arguments.out)
    check_writable(arguments.out, arguments.model)
    region = _region(model, arguments)

    def progress(step: str) -> None:
        if arguments.nodes >= _LONG_WORK_NODES:
            print(f"{step} …", file=sys.stderr)

    region.check_mesh(arguments.nodes, arguments.extension)
    progress("Building the mesh")
    field = Field(model, region.mesh(arguments.nodes, arguments.extension))
    progress(f"Solving on {len(field.mesh):,} nodes")
    save_sample(field, seed, arguments.out)
    notify("warning", field.warnings())
    sites = int(field.mesh.inside.sum())
    print(
        f"Wrote {model.p} simulated field(s) at {sites:,} sites to {arguments.out} (seed {seed})."
    )


def _region(model: Model, arguments: argparse.Namespace) -> Region:
    if arguments.sphere is not None:
        return Sphere(arguments.sphere)
    if arguments.outline:
        outline = load_outline(
            arguments.outline, lonlat=arguments.units and arguments.units == "lonlat"
        )
        notify("notice", outline.notices)
        if outline.lonlat:
            lon, lat = outline.origin
            print(
                f"The outline is in degrees, so x and y are written in km from {lon:.4f}° E, "
                f"{lat:.4f}° N, in the Lambert azimuthal equal-area projection."
            )
        return outline
    bounds = arguments.region
    if bounds is None:
        return box_from_origin(model.d, suitable_size(model))
    if len(bounds) != 2 * model.d:
        space, wanted = (
            ("on a line", "START STOP") if model.d == 1 else ("in the plane", "XMIN YMIN XMAX YMAX")
        )
        raise CofieldError(
            f"--region has {len(bounds)} number(s), but this model is {space}. "
            f"Write --region {wanted}."
        )
    return Interval(*bounds) if model.d == 1 else Rectangle(*bounds)
