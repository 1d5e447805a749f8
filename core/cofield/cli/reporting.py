"""Options, notices and progress that several commands share."""

import argparse
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from cofield.inference import Progress, Report
from cofield.io import MARKS


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    """Declare the MODEL argument."""
    text = "a model file from the explorer's Download menu, or a file that 'cofield fit' wrote"
    parser.add_argument("model", metavar="MODEL", help=text)


def add_reading_options(group: argparse._ActionsContainer) -> None:
    """Declare the options that say how a table is written."""
    group.add_argument(
        "--decimal",
        choices=list(MARKS),
        help="the table's decimal mark, which you need to give only if a number such as 1,234 "
        "could be read in two ways (default: detected)",
    )
    group.add_argument(
        "--encoding",
        metavar="NAME",
        help="the table's text encoding, such as cp1250; give it if the names of the columns "
        "come out garbled (default: detected)",
    )


def add_rasters_option(group: argparse._ActionsContainer, text: str) -> None:
    """Declare --rasters, whose values become pairs of a name and a file."""

    def named(word: str) -> tuple[str, str]:
        name, _, source = word.partition("=")
        if not (name and source):
            raise argparse.ArgumentTypeError(
                f"write NAME=FILE, such as dist=dist.tif, and not {word}"
            )
        return name, os.path.expanduser(source)  # noqa: PTH111 (a value need not be a path)

    group.add_argument(
        "--rasters",
        nargs="+",
        action="extend",
        type=named,
        default=[],
        metavar="NAME=FILE",
        help=text,
    )


def notify(kind: str, messages: Iterable[str]) -> None:
    """Print each message to standard error, labelled with `kind`."""
    for message in messages:
        text = message.removeprefix("Warning: ")
        print(f"cofield: {kind if text == message else 'warning'}: {text}", file=sys.stderr)


@contextmanager
def progress_printer() -> Iterator[Report]:
    """One line that is rewritten on a terminal, and otherwise a line every ten seconds."""
    live = sys.stderr.isatty()
    due = time.monotonic() + (0.5 if live else 5)

    # Spaces clear the line, as Windows' older console would print an escape sequence.
    width = shutil.get_terminal_size().columns - 1

    def report(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.2 if live else 10)
            line = f"\r{f'{progress} …':{width}.{width}}" if live else f"{progress} …\n"
            print(line, end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if live:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr)
