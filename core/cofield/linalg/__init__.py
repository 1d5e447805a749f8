"""Sparse factorisations behind one interface, selected inverses and bounded caches."""

from cofield.linalg.cache import ByteCache, cache
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.pattern import BlockPattern
from cofield.linalg.solvers import factorise, factorise_general, one_blas_thread, solver_name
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
]
