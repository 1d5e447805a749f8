"""The equations in force, typeset on the server: the page then needs no library and no font."""

import base64
import functools
from typing import Any

from ziamath.zmath import Latex

from cofield import Model
from cofield.models import formulas
from cofield_explorer.widgets.style import INK


def equation_tree(model: Model) -> list[Any]:
    return [["img", {"alt": latex, "src": _picture(latex)}] for latex in formulas(model)]


@functools.lru_cache(maxsize=256)
def _picture(latex: str) -> str:
    svg = Latex(latex, size=19, color=INK).svg()
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
