"""Keeps output readable where its encoding lacks symbols, as a pipe's does on Windows."""

import codecs
import io
import sys
import unicodedata

_SIGNS = dict(
    zip(
        "− – — ‘ ’ ′ “ ” ″ × · ± ° ½ √ ∞ ≈ ≤ ≥ ≠ → ‖".split(),
        """- - - ' ' ' " " " x * +/- deg 1/2 sqrt inf ~ <= >= != -> |""".split(),
        strict=True,
    )
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵀ"


def spell_out_symbols() -> None:
    """Make the standard streams write what they cannot encode in ASCII: κ₁ becomes kappa1."""
    codecs.register_error("cofield", _replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cofield")


def _replacement(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign, before = error.object[error.start], error.object[error.start - 1 : error.start]
    starts_power = sign in _RAISED and not (before and before in f"{_RAISED}⁽")
    return "^" * starts_power + _spelled(sign), error.start + 1


def _spelled(sign: str) -> str:
    """Other scripts become escapes, by which two names can still be told apart."""
    plain = sign if sign in _SIGNS else unicodedata.normalize("NFKD", sign)
    return "".join(_letter(each) for each in plain if not unicodedata.combining(each))


def _letter(sign: str) -> str:
    if (name := unicodedata.name(sign, "")).startswith("GREEK"):
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.capitalize() if "CAPITAL" in name else word.lower()
    return _SIGNS.get(sign) or sign.encode("ascii", "backslashreplace").decode()
