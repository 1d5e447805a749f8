"""Chooses the sparse solver: CHOLMOD where it is installed, otherwise SuperLU."""

import functools
import os
from collections.abc import Callable

import numpy as np

from cofield.errors import CofieldError
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.superlu import SuperLUFactor


@functools.cache
def _cholmod() -> Callable[[Sparse], Factor] | None:
    try:
        from cofield.linalg.cholmod import CholmodFactor
    except ImportError:
        return None
    return CholmodFactor


def solver_name() -> str:
    """The solver in use, "CHOLMOD" or "SuperLU". The variable COFIELD_SOLVER forces one."""
    wanted = os.environ.get("COFIELD_SOLVER", "").lower()
    if wanted not in ("", "cholmod", "superlu"):
        raise CofieldError(f"COFIELD_SOLVER must be cholmod or superlu, not {wanted!r}.")
    if wanted != "superlu" and _cholmod():
        return "CHOLMOD"
    if wanted == "cholmod":
        raise CofieldError("COFIELD_SOLVER asks for CHOLMOD, but scikit-sparse is not installed.")
    return "SuperLU"


def factorise(matrix: Sparse) -> Factor:
    """Factorise a positive definite matrix, or a symmetric one with a definite imaginary part."""
    if solver_name() == "CHOLMOD" and not np.iscomplexobj(matrix) and (cholmod := _cholmod()):
        return cholmod(matrix)
    return SuperLUFactor(matrix, symmetric=True)


def factorise_general(matrix: Sparse) -> SuperLUFactor:
    """Factorise any invertible matrix."""
    return SuperLUFactor(matrix, symmetric=False)
