"""Chooses the sparse solver: CHOLMOD where it is installed, otherwise SuperLU."""

import functools
import os
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from threadpoolctl import threadpool_limits

from cofield.errors import CofieldError
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.superlu import SuperLUFactor


@functools.cache
def _cholmod() -> Callable[..., Callable[[Sparse], Factor]] | None:
    try:
        from cofield.linalg.cholmod import CholmodAnalysis
    except ImportError:
        return None
    return CholmodAnalysis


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
    return analyse(matrix, reused=False)(matrix)


def analyse(matrix: Sparse, *, reused: bool = True) -> Callable[[Sparse], Factor]:
    """`factorise` for matrices with the pattern of `matrix`, all in one ordering."""
    if solver_name() == "CHOLMOD" and not np.iscomplexobj(matrix) and (cholmod := _cholmod()):
        return cholmod(matrix, reused=reused)
    return functools.partial(SuperLUFactor, symmetric=True)


def one_blas_thread() -> AbstractContextManager[object]:
    """For many small matrices, on which threads only spin. It acts on the whole process."""
    solver_name()  # loads the solver's own BLAS, so that the limit reaches it
    limits: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limits


def factorise_general(matrix: Sparse) -> SuperLUFactor:
    """Factorise any invertible matrix."""
    return SuperLUFactor(matrix, symmetric=False)
