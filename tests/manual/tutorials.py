"""Runs a tutorial's code, and derives its printed output, its plots and its notebook.

What a `python` or `sh` block prints stands in a `text` block right after it. The plot of a `python`
block is the picture that comes next.
"""

import io
import re
import shlex
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import jupytext
import matplotlib.pyplot as plt

from cofield.cli import main
from tests.support import ROOT

FOLDER = ROOT / "docs" / "tutorials"
TEXTS = {page.stem: page.read_text(encoding="utf-8") for page in sorted(FOLDER.glob("*.md"))}
NOTEBOOKS = [name for name, text in TEXTS.items() if "```python" in text]

_BLOCK = re.compile(
    r"```(?P<language>python|sh|json)\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?"
    r"(?:\n!\[[^\]]*\]\(\.\./pictures/(?P<picture>[\w-]+)\.png\)\n)?",
    flags=re.DOTALL,
)


@dataclass
class Run:
    """What a tutorial's code left behind."""

    text: str = ""
    """The tutorial, with the output of this run."""
    names: dict = field(default_factory=dict)
    figures: dict = field(default_factory=dict)
    servers: list = field(default_factory=list)
    """The arguments of each `cofield serve`. It is not started, as it would never return."""


def run(name):
    """Follow a tutorial in the current folder."""
    found = Run()

    def with_output(block):
        with redirect_stdout(io.StringIO()) as printed:
            _follow(block, found)
        if block["output"] is None:
            assert block["language"] == "sh" or not printed.getvalue(), "add a text block"
            return block[0]
        start, end = block.span("output")
        return (
            block.string[block.start() : start]
            + printed.getvalue()
            + block.string[end : block.end()]
        )

    plt.switch_backend("agg")
    found.text = _BLOCK.sub(with_output, TEXTS[name])
    return found


def _follow(block, found):
    if block["language"] == "python":
        with patch.object(plt, "show") as show:
            exec(block["code"], found.names)
        assert show.call_count == bool(block["picture"]), "each plot needs its picture"
        if show.called:
            found.figures[block["picture"]] = plt.gcf()
            plt.close()
    elif block["language"] == "json":
        Path("lessons").mkdir()
        Path("lessons", "alike.json").write_text(block["code"], encoding="utf-8")
    else:
        for program, *arguments in map(shlex.split, block["code"].splitlines()):
            assert program == "cofield"
            if arguments[0] == "serve":
                found.servers.append(arguments)
            else:
                assert main(arguments) == 0


def notebook(text):
    """Return a tutorial as a notebook that stands alone, with no outputs, pictures or links."""
    for pattern, replacement in (
        (r"\n```text\n(?s:.*?)```\n|\n!\[.*\n|\nThe code is also a \[notebook.*\n", ""),
        (r"\[([^\]]+)\]\([\w./#-]+\.md[\w#-]*\)", r"*\1* (in the manual)"),
        ("```sh\n", "```shell\n"),  # which jupytext does not take for a cell to run
    ):
        text = re.sub(pattern, replacement, text)
    book = jupytext.reads(text, "md")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    for number, cell in enumerate(book.cells):
        cell.id = f"cell-{number}"  # in place of a random one
    return jupytext.writes(book, "ipynb") + "\n"
