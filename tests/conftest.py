import importlib.util
import os

import pytest

import cofield
from cofield.linalg import one_blas_thread
from manual.building import build_site
from tests import real_data
from tests.support import ROOT, unavailable

# Files, or folders, in which nearly every test runs whole fits or many cases.
SLOW = (
    "browser",
    "core/inference/fitting/test_designs.py",
    "core/inference/fitting/test_fitting.py",
    "core/inference/fitting/test_structure.py",
    "core/inference/suggestion",
    "core/inference/test_correlated_nuggets.py",
    "core/inference/test_real_data.py",
    "core/io/tables/test_properties.py",
    "core/test_first_steps.py",
    "explorer/app/controls/test_lessons.py",
    "explorer/app/test_keeping_work.py",
    "explorer/app/test_one_field.py",
    "explorer/app/test_scales.py",
    "explorer/app/test_suggestion.py",
    "explorer/data/test_nuggets.py",
    "explorer/notebook",
)


def pytest_itemcollected(item):
    listed = any(item.path.is_relative_to(ROOT / "tests" / name) for name in SLOW)
    if listed or {"browser", "built_manual"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(autouse=True)
def public_data(request):
    """Only a test marked `public_data` may read those data, and it skips if its file is absent."""
    find = real_data.path

    def path(name):
        assert request.node.get_closest_marker("public_data"), "mark this test as public_data"
        try:
            return find(name)
        except FileNotFoundError as error:
            pytest.skip(f"{error}; see docs/testing.md")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(real_data, "path", path)
        yield


@pytest.fixture(scope="session", autouse=True)
def single_threaded():
    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def built_manual(tmp_path_factory):
    site = tmp_path_factory.mktemp("manual") / "site"
    build_site(site, strict=True)
    return site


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
