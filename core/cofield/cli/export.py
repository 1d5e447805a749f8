"""Save a lesson as one HTML file that needs no server."""

import argparse
from pathlib import Path

from cofield.checks import whole_number
from cofield.cli.reporting import notify, progress_printer
from cofield.io import check_writable, checked_ending, replacing

USAGE = "LESSON_OR_SETTINGS --out FILE [options]"
DESCRIPTION = """\
Save a lesson, the explorer's settings or a model as one HTML file that opens
in a browser with no server and no network. The figures are computed in advance
for a number of positions of each slider. Each stored picture is a frame."""
EXAMPLES = """\
  cofield export 1-range --out lesson.html
  cofield export model.json --sliders kappa.1 rho.1 --out model.html"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield export`."""
    parser.add_argument(
        "source",
        metavar="LESSON_OR_SETTINGS",
        help="the name of a built-in lesson, such as 1-range, or a file that holds a lesson, "
        "settings or a model",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the .html file to write"
    )
    parser.add_argument(
        "--sliders",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="for settings or a model, the one or two sliders that the reader can move, such as "
        "kappa.1 rho.1 (default: the first slider)",
    )
    parser.add_argument(
        "--frames",
        type=int,
        metavar="N",
        help="the number of positions of each slider, from 2 to 201 (default: 21 for one slider, "
        "and 9 each for two)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield export`."""
    if arguments.frames is not None:
        whole_number("--frames", arguments.frames, 2, 201)
    checked_ending(arguments.out, (".html", ".htm"))
    check_writable(arguments.out, arguments.source)
    from cofield_explorer.app.offline.file import export  # only this command and serve need Bokeh
    from cofield_explorer.app.offline.sources import load_source

    source, notices = load_source(arguments.source)
    notify("notice", notices)
    with progress_printer() as report:
        page = export(source, arguments.sliders, arguments.frames, progress=report)
    with replacing(arguments.out) as draft:
        draft.write_bytes(page.html)
    notify("notice", page.notices)
    print(f"Wrote {page.frames} frame(s) to {arguments.out} ({len(page.html) / 1e6:.1f} MB).")
