"""The `cofield` command.

Read `command` first: it parses the line and reports failures. Each of `serve`, `describe`,
`simulate`, `fit`, `predict` and `export` is one subcommand, with an `add_arguments`, a `run`, and
the `USAGE`, `DESCRIPTION` and `EXAMPLES` of its help. `fit_options` declares the options of `fit`,
`reporting` holds what the subcommands share, and `streams` adapts their output to its encoding.
"""

from cofield.cli.command import main

__all__ = ["main"]
