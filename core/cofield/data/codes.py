"""Finds codes such as −999, which stand for gaps."""

import numpy as np

from cofield.arrays import Flags, Floats

FILL_SIZE = 1e20
"""Numbers from this size on, such as NetCDF's 9.97e36, can only be fill values."""
_USUAL_CODES = (-999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999, -999999, -32767, -32768)
_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(5)][1:]
_OTHER_CODES = (
    *_NINES,
    *(-code for code in _NINES),
    *(-9, -888, -8888, -7777, 8888, 32767, 65535, 2**31 - 1, -(2**31), 1 - 2**31),
)


def fill_codes(
    values: Floats, like: Floats | None = None, *, usual_only: bool = False
) -> tuple[Flags, Flags]:
    """Flag the codes that lie far from the other values and from those `like` them.

    The second flags are for codes that lie apart from the others, but could be real.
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
    if not usual_only:
        doubtful |= (
            (values < 0) & ~gaps & _has_negative_code(values[~gaps & ~np.isnan(values)], like)
        )
    return gaps, doubtful


def _has_negative_code(values: Floats, like: Floats | None) -> bool:
    """Tell whether one negative number, such as −1, stands apart from otherwise positive data."""
    negative = values[values < 0]
    if not len(negative) or np.ptp(negative) or (len(negative) == 1 and negative[0] != -1):
        return False
    others = np.r_[values[values >= 0], [] if like is None else like]
    distinct = np.unique(others)
    if len(distinct) < 8:
        return False
    # Counts and rainfall pile up at 0, so even the next number down is foreign to them.
    bounded = distinct[0] == 0 and (others == 0).mean() > 0.25
    return bool(bounded or distinct[0] - negative[0] > (distinct[4] - distinct[0]) / 2)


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
