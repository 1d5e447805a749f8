"""Start the explorer."""

import argparse

from cofield.errors import CofieldError

_MOST_WORKERS = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `cofield serve`."""
    parser.add_argument("--port", type=int, help="default: 5006, or a free one if that is taken")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--address", default="127.0.0.1", help="where to listen (default: this machine only)"
    )
    parser.add_argument(
        "--allow-origin",
        nargs="+",
        default=[],
        metavar="HOST[:PORT]",
        help="other names that visitors reach the server by",
    )
    parser.add_argument("--lessons", metavar="FOLDER", help="more lessons, a JSON file each")
    parser.add_argument(
        "--workers", type=int, default=1, metavar="N", help="processes to serve from (default: 1)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="send fits to this Dask scheduler's cluster"
    )
    parser.add_argument(
        "--prefix", default="", metavar="PATH", help="serve at this path, such as /fields"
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
