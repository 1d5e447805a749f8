import importlib.util
import os

import pytest

import cofield
from cofield.linalg import one_blas_thread
from tests.support import unavailable


@pytest.fixture(scope="session", autouse=True)
def single_threaded():
    with one_blas_thread():
        yield


@pytest.fixture
def use_solver(monkeypatch):
    """Switches the solver, leaving no factor of the other one in the cache."""

    def switch(name):
        if name == "cholmod" and not importlib.util.find_spec("sksparse"):
            unavailable("scikit-sparse is not installed")
        monkeypatch.setitem(os.environ, "COFIELD_SOLVER", name)
        cofield.cache.clear()

    yield switch
    cofield.cache.clear()


@pytest.fixture(params=["cholmod", "superlu"])
def solver(request, use_solver):
    use_solver(request.param)
    return request.param
