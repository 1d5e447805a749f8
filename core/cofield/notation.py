"""Symbols and numbers as they are shown."""

import functools

CODE_DIGITS = 6
"""The significant digits of a parameter in generated code."""
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@functools.lru_cache(maxsize=1024)
def subscript(*fields: int) -> str:
    """Subscripts for fields counted from 0, shown counted from 1: (1, 0) gives ₂₁."""
    separator = "," if any(field >= 9 for field in fields) else ""
    return separator.join(str(field + 1) for field in fields).translate(_SUBSCRIPTS)


def scale_mark(part: int) -> str:
    """What follows a symbol of one part of a sum, counted from 0: 1 gives ⁽²⁾."""
    return f"⁽{'¹²³'[part]}⁾"


def symbol(field: int) -> str:
    return f"x{subscript(field)}"


def typeset(numerals: str) -> str:
    """With real minus signs."""
    return numerals.replace("-", "−")


def rounded(value: float, digits: int = 3) -> float:
    """To significant digits: derived starting values should read like chosen ones."""
    return float(f"{value:.{digits}g}")


def numeral(value: float, digits: int = CODE_DIGITS) -> str:
    """A number as Python and R read it, to significant digits: 0.3, 1234570, 2.5e-07."""
    return repr(rounded(value, digits) + 0.0).removesuffix(".0")
