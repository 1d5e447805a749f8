"""Measured values, with fill codes made gaps and detection limits replaced."""

from typing import Literal, get_args

import numpy as np

from cofield.arrays import Flags, Floats, Indices
from cofield.checks import one_of, show
from cofield.data import name_rows
from cofield.io.tables.parsing import FILL_SIZE, Parsed

BelowLimit = Literal["half", "limit", "gap"]
BELOW_LIMIT: tuple[str, ...] = get_args(BelowLimit)
_REPLACEMENTS = {"half": "half the limit", "limit": "the limit", "gap": "gaps"}
_MOST_CENSORED = 0.15
"""Beyond this share, guidance on environmental data advises against substitution."""

_USUAL_CODES = (-999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999, -999999, -32767, -32768)
_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(5)][1:]
_OTHER_CODES = (
    *_NINES,
    *(-code for code in _NINES),
    *(-9, -888, -8888, -7777, 8888, 32767, 65535, 2**31 - 1, -(2**31), 1 - 2**31),
)


def measured_values(
    parsed: Parsed,
    name: str,
    rows: Indices,
    own: Flags,
    below_limit: str,
    notices: list[str],
    like: Floats | None = None,
) -> Floats:
    """Return the values of one variable, which are in the `own` rows, and add to `notices`."""
    rule = one_of("below_limit", below_limit, BELOW_LIMIT)
    values = np.where(own, parsed.values, np.nan)
    marked = {kind: at[own[at]] for kind, at in parsed.qualified.items() if own[at].any()}
    none = np.empty(0, np.intp)
    below, undetected = marked.get("below", none), marked.get("undetected", none)
    count = np.count_nonzero(~np.isnan(values)) + len(undetected)
    limits = values[below]
    if rule != "limit":
        values[below] = np.where(limits > 0, limits / 2, limits) if rule == "half" else np.nan
    for kind, text in (
        ("below", f"values below a detection limit were taken as {_REPLACEMENTS[rule]}"),
        ("undetected", "cells such as ND or BDL state no limit, so they were taken for gaps"),
        ("above", "values above an upper limit were taken as that limit"),
        ("negative", "numbers in brackets, or with a minus after them, were read as negative"),
        ("percent", "numbers were read without their % sign"),
        ("error", "a spreadsheet's errors, such as #DIV/0!, were taken for gaps"),
    ):
        if kind in marked:
            notices.append(f"In {show(name)}, {text}: {name_rows(rows[marked[kind]])}.")
    censored = len(below) + len(undetected) + len(marked.get("above", none))
    if censored > _MOST_CENSORED * count:
        notices.append(
            f"Warning: {censored / count:.0%} of {show(name)} is beyond a detection limit. With so "
            "many values censored, its mean, variance and correlations will be biased."
        )
    return without_fill_codes(values, name, rows, notices, like)


def without_fill_codes(
    values: Floats,
    name: str,
    rows: Indices,
    notices: list[str],
    like: Floats | None = None,
    *,
    usual_only: bool = False,
) -> Floats:
    """Make gaps of codes such as −999 that lie far from the other values and from those `like`.

    Adds to `notices`, also about a code that lies apart from the others but could be real.
    """
    huge = np.abs(values) >= FILL_SIZE
    coded = np.isin(values, _USUAL_CODES if usual_only else (*_USUAL_CODES, *_OTHER_CODES))
    others = np.r_[values[~coded & ~huge & ~np.isnan(values)], [] if like is None else like]
    gaps, doubtful = huge.copy(), np.zeros(len(values), bool)
    # From the middle outwards, since a code that proves to be a value widens the range.
    codes = np.unique(values[coded])
    middle = np.median(others) if len(others) else 0
    for code in codes[np.argsort(np.abs(codes - middle))].tolist():
        at = values == code
        verdict = _verdict(code, int(at.sum()), others)
        gaps |= at & (verdict == "gap")
        doubtful |= at & (verdict == "doubtful")
        others = np.r_[others, code] if verdict == "value" else others
    for which, text, advice in (
        (gaps, "looks like a fill code, and was taken for a gap", ""),
        (doubtful, "was taken for a value", " Empty the cell if it marks a gap."),
    ):
        if which.any():
            listed = " or ".join(f"{code:.10g}" for code in np.unique(values[which])[:3])
            notices.append(f"In {show(name)}, {listed} {text}: {name_rows(rows[which])}.{advice}")
    return np.where(gaps, np.nan, values)


def _verdict(code: float, count: int, others: Floats) -> str:
    """Judge a code that occurs `count` times to be a "gap", a "value" or "doubtful"."""
    least, most = others.min(initial=np.inf), others.max(initial=-np.inf)
    beyond, spread = max(least - code, code - most), most - least
    if beyond <= 0:
        return "value"
    if code in _USUAL_CODES and code < least:
        return "gap" if least >= 0 or beyond > spread / 2 else "doubtful"
    # Skewed data reach far by themselves, so the other codes need more evidence.
    if len(others) < 8 or not spread:
        return "value"
    if (code <= -99 and least >= 0) or beyond > (10 if count == 1 else 1) * spread:
        return "gap"
    return "doubtful" if beyond > (1 if count < 3 else 0.2) * spread else "value"
