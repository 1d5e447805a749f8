"""Chooses the sparse solver: CHOLMOD where it is installed, otherwise SuperLU."""

import functools
import importlib.metadata
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Literal

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from cofield.arrays import Indices
from cofield.checks import whole_number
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


def _why_no_cholmod() -> str:
    """Why an installed scikit-sparse is of no use, or "" if there is none."""
    try:
        version = importlib.metadata.version("scikit-sparse")
    except importlib.metadata.PackageNotFoundError:
        return ""
    if version.startswith("0.4."):
        return f"scikit-sparse {version} does not load"
    return f'scikit-sparse {version} is not supported; for CHOLMOD install "scikit-sparse<0.5"'


def solver_summary() -> str:
    """The solver's name, with the reason if an installed scikit-sparse had to be passed over."""
    reason = "" if _cholmod() else _why_no_cholmod()
    return f"{solver_name()}, as {reason}" if reason else solver_name()


def solver_name() -> Literal["CHOLMOD", "SuperLU"]:
    """Name the sparse solver in use.

    It is CHOLMOD if scikit-sparse 0.4 is installed, and otherwise SciPy's SuperLU. The environment
    variable COFIELD_SOLVER, set to "cholmod" or "superlu", forces one.

    Returns
    -------
    {"CHOLMOD", "SuperLU"}
        The solver's name.
    """
    wanted = os.environ.get("COFIELD_SOLVER", "").lower()
    if wanted not in ("", "cholmod", "superlu"):
        raise CofieldError(f"COFIELD_SOLVER must be cholmod or superlu, not {wanted!r}.")
    if wanted != "superlu" and _cholmod():
        return "CHOLMOD"
    if wanted == "cholmod":
        reason = _why_no_cholmod() or "scikit-sparse is not installed"
        raise CofieldError(f"COFIELD_SOLVER asks for CHOLMOD, but {reason}.")
    return "SuperLU"


def factorise(matrix: Sparse) -> Factor:
    """Factorise a positive definite matrix, or a symmetric one with a definite imaginary part."""
    return analyse(matrix, reused=False)(matrix)


def analyse(matrix: Sparse, *, reused: bool = True) -> Callable[[Sparse], Factor]:
    """`factorise` for matrices with the pattern of `matrix`, all in one ordering."""
    if solver_name() == "CHOLMOD" and not np.iscomplexobj(matrix) and (cholmod := _cholmod()):
        return cholmod(matrix, reused=reused)
    return functools.partial(SuperLUFactor, symmetric=True)


def fill_reducing_order(graph: Sparse) -> Indices:
    """The solver's best ordering for a symmetric graph."""
    links = sparse.csc_array((np.ones(graph.nnz), graph.indices, graph.indptr), graph.shape)
    definite = links + sparse.diags_array(np.diff(graph.indptr) + 1.0)
    return analyse(definite)(definite).triangle().order


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread in the whole process: more only slow down small matrices."""
    solver_name()  # loads the solver's own BLAS, so that the limit reaches it
    limits: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limits


def thread_count() -> int:
    """The cores that compiled loops may use: all that this process has, or `COFIELD_THREADS`."""
    if asked := os.environ.get("COFIELD_THREADS"):
        return whole_number("COFIELD_THREADS", int(asked) if asked.isdigit() else asked, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def factorise_general(matrix: Sparse) -> SuperLUFactor:
    """Factorise any invertible matrix."""
    return SuperLUFactor(matrix, symmetric=False)
