"""Draw one sample of a model's fields and write it to a file."""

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

_LONG_WORK_NODES = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield simulate`."""
    add_model_argument(parser)
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=".csv, .npz or .nc")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--region",
        nargs="+",
        type=float,
        metavar="BOUND",
        help="XMIN YMIN XMAX YMAX, or START STOP on a line (default: a few ranges from the origin)",
    )
    where.add_argument("--outline", type=Path, metavar="FILE", help="polygons in GeoJSON or WKT")
    where.add_argument(
        "--sphere",
        type=float,
        nargs="?",
        const=Sphere().radius,
        metavar="RADIUS",
        help="default: 6371",
    )
    parser.add_argument(
        "--units", choices=["lonlat", "projected"], help="of the outline (default: by its numbers)"
    )
    parser.add_argument("--nodes", type=int, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument(
        "--extension",
        type=float,
        metavar="LENGTH",
        help="how far the mesh reaches past the region (default: half the region's size)",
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
    progress("Meshing")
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
                f"Coordinates: km from {lon:.4f}° E, {lat:.4f}° N (Lambert azimuthal equal-area)."
            )
        return outline
    bounds = arguments.region
    if bounds is None:
        return box_from_origin(model.d, suitable_size(model))
    if len(bounds) != 2 * model.d:
        wanted = "START STOP" if model.d == 1 else "XMIN YMIN XMAX YMAX"
        raise CofieldError(
            f"--region needs {wanted} when d = {model.d}, not {len(bounds)} numbers."
        )
    return Interval(*bounds) if model.d == 1 else Rectangle(*bounds)
