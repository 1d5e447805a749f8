"""Numerical tools that know nothing of models.

- `factor` and `solvers`: one interface to sparse factorisations, by `cholmod` or `superlu`.
- `pattern` and `stack`: many matrices or factors with one sparsity pattern.
- `cholesky` and `panel_kernels`: the compiled factorisation of a pattern's matrices.
- `kernels` and `supernodal`: compiled solves and selected inverses.
- `rational`: rational approximations of functions.
- `curves` and `spline_kernels`: tabulated functions of distance.
- `cache`: the cache that holds meshes and factors.
"""

from cofield.linalg.cache import ByteCache, cache
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.pattern import BlockPattern
from cofield.linalg.solvers import (
    factorise,
    factorise_general,
    one_blas_thread,
    solver_name,
    solver_summary,
    thread_count,
)
from cofield.linalg.stack import FactorStack, StackSolutions

__all__ = [
    "BlockPattern",
    "ByteCache",
    "Factor",
    "FactorStack",
    "Sparse",
    "StackSolutions",
    "cache",
    "factorise",
    "factorise_general",
    "one_blas_thread",
    "solver_name",
    "solver_summary",
    "thread_count",
]
