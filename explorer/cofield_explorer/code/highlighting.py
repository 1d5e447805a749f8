"""Syntax highlighting, as a tree whose text is exactly the code."""

import itertools
from typing import Any

from cofield_explorer.widgets.text import Tree

_CLASSES = {
    "Token.Comment": "comment",
    "Token.Keyword": "keyword",
    "Token.Operator.Word": "keyword",
    "Token.Literal.String": "string",
    "Token.Literal.Number": "numeral",
    "Token.Name.Builtin": "function",
    "Token.Name.Function": "function",
}


def highlighted(code: str, filename: str) -> list[Tree | str]:
    """The children of a `pre` element. The ending of `filename` tells R from Python."""
    from pygments.lexers.python import PythonLexer
    from pygments.lexers.r import SLexer

    lexer = SLexer() if filename.endswith(".R") else PythonLexer()
    tokens = lexer.get_tokens_unprocessed(code)  # unlike get_tokens, it leaves line ends alone
    pieces: list[Tree | str] = []
    for name, run in itertools.groupby(tokens, lambda token: _class_of(token[1])):
        text = "".join(token[2] for token in run)
        pieces.append(["span", {"class": name}, text] if name else text)
    return pieces


def _class_of(kind: Any) -> str:
    return next((name for start, name in _CLASSES.items() if str(kind).startswith(start)), "")
