"""Finds the assets: inside the package when installed, at the top of a checkout otherwise."""

import functools
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_TOP = _PACKAGE if (_PACKAGE / "assets").is_dir() else _PACKAGE.parents[1]
ASSETS = _TOP / "assets"
MANUAL = _TOP / "site"
"""The built manual. Every installation builds it, and so does `make docs`."""


@functools.cache
def web_asset(name: str) -> str:
    """The text of a script, style sheet or picture of the page."""
    return (ASSETS / "web" / name).read_text(encoding="utf-8")
