"""The `cofield` command."""

from cofield.cli.command import main

__all__ = ["main"]
