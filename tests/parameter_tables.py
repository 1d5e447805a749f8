"""Writes each family's parameters into the docs, after the comment that names the family."""

import re

from cofield.models import FAMILIES
from tests.support import ROOT

_SHAPES = {
    "number": "one",
    "field": "per field",
    "matrix": "p × p",
    "pair": "per pair",
    "field point": "p × d",
    "matrix point": "p × p × d",
}


def with_tables(text):
    def table(match):
        rows = [
            f"| `{p.key}` | {p.symbol} | {_SHAPES[p.shape]} | {p.allowed} | {p.help} |\n"
            for p in FAMILIES[match[2]].parameters
        ]
        header = "| key | symbol | shape | values | meaning |\n|---|---|---|---|---|\n"
        return f"{match[1]}\n{header}{''.join(rows)}"

    return re.sub(r"(<!-- parameters: (\w+) -->\n)(?:\n(?:\|.*\n)+)?", table, text)


if __name__ == "__main__":
    for page in (ROOT / "docs").rglob("*.md"):
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
