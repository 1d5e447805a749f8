"""Open the explorer in a browser."""

import argparse

from cofield.errors import CofieldError

USAGE = "[options]"
DESCRIPTION = """\
Start a web server for the explorer, and open its page in your browser. The
server runs until you press Ctrl+C. You may leave out the word 'serve'."""
EXAMPLES = """\
  cofield serve --port 8000
  cofield serve --address 0.0.0.0 --workers 2 --no-browser"""

_MOST_WORKERS = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield serve`."""
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help="the port to listen on; 0 picks a free one (default: 5006, or a free one if that "
        "is taken)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--address",
        default="127.0.0.1",
        help="the network address to listen on; 0.0.0.0 lets other machines connect "
        "(default: 127.0.0.1, which only this machine can reach)",
    )
    parser.add_argument(
        "--allow-origin",
        nargs="+",
        default=[],
        metavar="HOST[:PORT]",
        help="other host names by which visitors reach the server, such as that of a proxy or a "
        "tunnel (default: none)",
    )
    parser.add_argument(
        "--lessons",
        metavar="FOLDER",
        help="a folder of your own lessons, with one JSON file for each (default: only the "
        "built-in lessons)",
    )
    parser.add_argument(
        "--workers",
        type=int,
        default=1,
        metavar="N",
        help=f"the number of processes that serve visitors, up to {_MOST_WORKERS} (default: 1)",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="the address of a Dask scheduler, whose cluster then runs the fits (default: fits "
        "run on this machine)",
    )
    parser.add_argument(
        "--prefix",
        default="",
        metavar="PATH",
        help="the path at which the page is served, such as /fields (default: /)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield serve`."""
    if arguments.port is not None and not 0 <= arguments.port <= 65535:
        raise CofieldError(f"--port must be from 0 to 65535, not {arguments.port}.")
    if not 1 <= arguments.workers <= _MOST_WORKERS:
        raise CofieldError(f"--workers must be from 1 to {_MOST_WORKERS}, not {arguments.workers}.")
    from cofield_explorer.app.launch import serve  # only this command needs the explorer

    serve(
        arguments.address,
        arguments.port,
        origins=arguments.allow_origin,
        open_browser=not arguments.no_browser,
        lessons_folder=arguments.lessons,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        prefix=arguments.prefix,
    )
