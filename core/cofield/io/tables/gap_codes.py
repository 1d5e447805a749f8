"""Numbers such as −999 that stand for a missing value."""

import numpy as np

from cofield.arrays import Floats, Indices
from cofield.checks import show
from cofield.data import name_rows

_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)


def without_gap_codes(
    values: Floats, name: str, rows: Indices, notices: list[str], like: Floats | None = None
) -> Floats:
    """With NaN for codes that lie far below the other values, and below those of `like`.

    Adds to `notices`, also about a code that is the least value and could be real.
    """
    coded = np.isin(values, _CODES)
    others = np.r_[values[~coded & ~np.isnan(values)], [] if like is None else like]
    least = others.min(initial=np.inf)
    far = least >= 0 or values < least - np.ptp(others) / 2
    if (gaps := coded & far).any():
        notices.append(
            f"In {show(name)}, a code such as −999 was taken for a gap: {name_rows(rows[gaps])}."
        )
    if (doubtful := coded & ~gaps & (values < least)).any():
        notices.append(
            f"In {show(name)}, {values[doubtful][0]:g} was taken for a value: "
            f"{name_rows(rows[doubtful])}. Empty the cell if it marks a gap."
        )
    return np.where(gaps, np.nan, values)
