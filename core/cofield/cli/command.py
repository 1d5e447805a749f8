"""Parses the command line and turns failures into one plain line."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from cofield import __version__
from cofield.cli import describe, export, fit, predict, serve, simulate
from cofield.cli.streams import spell_out_symbols
from cofield.errors import CofieldError
from cofield.linalg import solver_summary

_NEGATIVE_NUMBER = re.compile(r"-([\d.]+(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_TOP_LEVEL_OPTIONS = ("-h", "--help", "--version")
_DESCRIPTION = """\
Explore, simulate, fit and predict spatial random fields of one or more
variables. With no command, cofield opens the explorer in your browser."""
_EXAMPLES = """\
  cofield
  cofield fit soil.csv --values zinc lead --out fit.json
  cofield predict fit.json soil.csv --grid 100 --out maps.tif

For the options of one command, run: cofield COMMAND --help"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"cofield: {' '.join(message.split())} (see '{self.prog} --help')\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    spell_out_symbols()
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in _TOP_LEVEL_OPTIONS):
        words.insert(0, "serve")
    # argparse takes -1e-3 for an option; a leading space makes it a value, and float() ignores it.
    arguments = _parser().parse_args(
        [f" {w}" if _NEGATIVE_NUMBER.fullmatch(w) else w for w in words]
    )
    try:
        if arguments.version:
            print(f"cofield {__version__} (solver: {solver_summary()})")
        else:
            arguments.run(arguments)
        sys.stdout.flush()
    except CofieldError as error:
        print(f"cofield: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `cofield describe … | head`; Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cofield", **_help(_DESCRIPTION, _EXAMPLES))
    parser.add_argument(
        "--version", action="store_true", help="show the version and the sparse solver in use"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (serve, describe, simulate, fit, predict, export):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name,
            help=module.__doc__,
            # argparse would show the files last, where an option with many values takes them.
            usage=f"%(prog)s {module.USAGE}",
            **_help(module.DESCRIPTION, module.EXAMPLES),
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _help(description: str, examples: str) -> dict[str, Any]:
    """Keep the lines as they are written, so that an example can be copied."""
    return {
        "description": description,
        "epilog": f"examples:\n{examples}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }
