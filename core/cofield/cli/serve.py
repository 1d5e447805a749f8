"""Start the explorer."""

import argparse

from cofield.errors import CofieldError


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


def run(arguments: argparse.Namespace) -> None:
    """Run `cofield serve`."""
    if arguments.port is not None and not 0 <= arguments.port <= 65535:
        raise CofieldError(f"--port must be from 0 to 65535, not {arguments.port}.")
    from cofield_explorer.app.server import serve  # only this command needs Panel

    serve(
        arguments.address,
        arguments.port,
        origins=arguments.allow_origin,
        open_browser=not arguments.no_browser,
        lessons_folder=arguments.lessons,
    )
