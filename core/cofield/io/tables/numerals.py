"""Numbers and gaps, as people write them."""

import re
from collections.abc import Iterable

_GAPS = frozenset(
    ("", *"-–—.?", "--", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing")
)
MARKS = {"point": ".", "comma": ","}

_TIDY = str.maketrans({"−": "-", "–": "-"})
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+(\{mark}\d*)?|\{mark}\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?)([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def is_gap(text: str) -> bool:
    return text.lower() in _GAPS


def readings(text: str) -> dict[str, float]:
    """The number that `text` stands for under each decimal mark that makes it one."""
    tidy = _SPACED.sub("", text.translate(_TIDY)).removeprefix("'")
    return {
        mark: float(tidy.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if len(tidy) < 400 and form.fullmatch(tidy)
    }


def marks_in(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some number can only be read with."""
    return {mark for text in texts if len(found := readings(text)) == 1 for mark in found}
