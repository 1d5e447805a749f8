"""Numbers, gaps and detection limits, as people write them."""

import re
from collections.abc import Callable, Iterable

from cofield.io.tables.formats.contents import UNSAVED_FORMULA

_GAPS = frozenset(
    ("", *"-–—.?", "--", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing")
)
MARKS = {"point": ".", "comma": ","}

_TIDY = str.maketrans("−–－．，０１２３４５６７８９", "---.,0123456789")
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+(\{mark}\d*)?|\{mark}\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?)"
        r"([eE][-+]?\d+|[dD][-+]\d+)?"
    )
    for mark, other in (".,", ",.")
}
_QUALIFIED = {
    "below": re.compile(r"(?:ND ?)?(?:<=?|≤|＜|LT )\s*(.+)|ND ?\(<?(.+)\)|(.*\d) ?U"),
    "above": re.compile(r"(?:>=?|≥|＞)\s*(.+)"),
    "negative": re.compile(r"\(\s*([\d.,][^()]*?)\s*\)|([\d.,]+)-"),
    "percent": re.compile(r"(.*\d)\s?%"),
}
_UNDETECTED = re.compile(
    r"<?\s*(n\.?d\.?|n/d|b\.?d\.?l?\.?|b?lo[dqr]|bql|[mir]?dl|rl|n\.?n\.?|n[wg]g|l[dq]|"
    r"l\.[dq]\.|ldd|ldm|未检出|不検出|н/о|"
    r"(not|non|un)[- ]?detect(ed)?|below (the )?(detection( limit)?|lo[dq])|traces?)",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]{3,12}[!?]")


def is_gap(text: str) -> bool:
    """Tell whether `text` marks a missing value."""
    return text.lower() in _GAPS


def readings(text: str) -> dict[str, float]:
    """Return the number that `text` stands for under each decimal mark that makes it one."""
    if len(text) > 400:
        return {}
    tidy = _SPACED.sub("", text.translate(_TIDY)).removeprefix("'")
    return {
        mark: float(
            tidy.replace("," if mark == "." else ".", "")
            .replace(",", ".")
            .lower()
            .replace("d", "e")
        )
        for mark, form in _FORMS.items()
        if form.fullmatch(tidy)
    }


def qualified(text: str) -> tuple[str, str]:
    """Split a cell into a qualifier and a numeral, either of which may be empty.

    The qualifiers are "below" for <0.5, "above" for >100, "negative" for (4.2) and "percent".
    Those without a numeral are "undetected" for ND, "error" for #DIV/0! and "formula".
    """
    if len(text) > 400 or (text[:1].isdigit() and text[-1].isdigit()):
        return "", text
    if text == UNSAVED_FORMULA:
        return "formula", ""
    if _UNDETECTED.fullmatch(text):
        return "undetected", ""
    if _SPREADSHEET_ERROR.fullmatch(text):
        return "error", ""
    for qualifier, form in _QUALIFIED.items():
        if found := form.fullmatch(text):
            return qualifier, found[found.lastindex or 1]
    return "", text


def is_numeral(text: str) -> bool:
    """Tell whether `text` is a number, or what a column of numbers may hold in place of one."""
    qualifier, numeral = qualified(text)
    return bool(readings(numeral) if numeral else qualifier)


def mostly(test: Callable[[str], object], texts: Iterable[str]) -> bool:
    """Tell whether over half of the texts that are no gaps pass `test`."""
    filled = [text for text in texts if not is_gap(text)]
    return 2 * sum(bool(test(text)) for text in filled) > len(filled)


def marks_in(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that some number can only be read with."""
    numerals = (readings(qualified(text)[1]) for text in texts)
    return {mark for found in numerals if len(found) == 1 for mark in found}
