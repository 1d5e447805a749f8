"""The `cofield` command.

Read `command` first: it parses the line and reports failures. Each of `serve`, `describe`,
`simulate`, `fit`, `predict` and `export` is one subcommand, with an `add_arguments` and a `run`.
`reporting` holds what they share, and `streams` adapts their output to its encoding.
"""

from cofield.cli.command import main

__all__ = ["main"]
