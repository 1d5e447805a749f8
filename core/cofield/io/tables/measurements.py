"""Measured values, with fill codes made gaps and detection limits replaced."""

from typing import Literal, get_args

import numpy as np

from cofield.arrays import Flags, Floats, Indices
from cofield.checks import one_of, show
from cofield.data import fill_codes, name_rows
from cofield.io.tables.parsing import Parsed

BelowLimit = Literal["half", "limit", "gap"]
BELOW_LIMIT: tuple[str, ...] = get_args(BelowLimit)
_REPLACEMENTS = {"half": "half the limit", "limit": "the limit", "gap": "gaps"}
_MOST_CENSORED = 0.15
"""Beyond this share, guidance on environmental data advises against substitution."""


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
        (
            "undetected",
            "cells such as ND or BDL state no limit, so they were taken as missing values",
        ),
        ("above", "values above an upper limit were taken as that limit"),
        ("negative", "numbers in brackets, or with a minus after them, were read as negative"),
        ("percent", "numbers were read without their % sign"),
        ("error", "a spreadsheet's errors, such as #DIV/0!, were taken as missing values"),
    ):
        if kind in marked:
            notices.append(f"In {show(name)}, {text}: {name_rows(rows[marked[kind]])}.")
    censored = len(below) + len(undetected) + len(marked.get("above", none))
    if censored > _MOST_CENSORED * count:
        notices.append(
            f"Warning: {censored / count:.0%} of {show(name)} is beyond a detection limit. With "
            "so many values censored, its mean, variance and correlations will be biased. Treat "
            "its results as rough, or leave it out."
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
    gaps, doubtful = fill_codes(values, like, usual_only=usual_only)
    doubtful &= like is not None  # in the data themselves, the screening names these
    for which, text, advice in (
        (gaps, "looks like a fill code, and was taken as a missing value", ""),
        (doubtful, "was taken for a value", " Empty the cell if it marks a missing value."),
    ):
        if which.any():
            listed = " or ".join(f"{code:.10g}" for code in np.unique(values[which])[:3])
            notices.append(f"In {show(name)}, {listed} {text}: {name_rows(rows[which])}.{advice}")
    return np.where(gaps, np.nan, values)
