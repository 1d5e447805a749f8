import multiprocessing

import numpy as np
import pytest
from scipy import sparse

import cofield
from cofield import CofieldError, Rectangle, solver_name
from cofield.linalg import FactorStack, factorise, solvers
from tests.support import scaled_error


@pytest.fixture
def matrix():
    """Irregular, so that the fill is not that of a grid."""
    scattered = sparse.random_array((120, 120), density=0.02, rng=np.random.default_rng(0))
    return sparse.csc_array(scattered @ scattered.T + sparse.eye_array(120))


def test_solve_and_triangle_equal_dense_ones(solver, matrix):
    assert solver_name().lower() == solver
    factor, dense = factorise(matrix), matrix.toarray()
    rhs = np.random.default_rng(1).normal(size=(120, 3))
    assert scaled_error(factor.solve(rhs), np.linalg.solve(dense, rhs)) < 1e-12
    triangle = factor.triangle()
    lower = np.tril(triangle.lower.toarray(), -1) + np.eye(120)
    product = lower * triangle.lower.diagonal() @ lower.T
    assert scaled_error(product, dense[np.ix_(triangle.order, triangle.order)]) < 1e-12


@pytest.mark.parametrize("shifts", [[0.1, 3.0, 1e40], [-2 + 1j, 0.5 - 0.2j], [0.1], [-2 + 1j]])
def test_selected_inverse_equals_the_dense_inverse(solver, matrix, shifts):
    diagonal = np.linspace(1, 2, 120)
    found = FactorStack.shifted(matrix, diagonal, shifts).inverse_diagonals()
    for shift, column in zip(shifts, found.T, strict=True):
        expected = np.diag(np.linalg.inv(matrix.toarray() + np.diag(shift * diagonal)))
        assert scaled_error(column, expected) < 1e-11


def test_stacked_solves_combine_like_dense_ones(solver, matrix):
    rng = np.random.default_rng(2)
    shifts, rhs, weights = [0.1, 1, 10], rng.normal(size=120), rng.normal(size=(4, 3))
    solves = [np.linalg.solve(matrix.toarray() + s * np.eye(120), rhs) for s in shifts]
    found = FactorStack.shifted(matrix, np.ones(120), shifts).solve(rhs).combine(weights)
    assert scaled_error(found, weights @ solves) < 1e-12


def test_selected_inverse_of_a_large_supernodal_factor(solver):
    mesh = Rectangle(0, 0, 1, 1).mesh(22_000)
    diagonal = FactorStack.shifted(mesh.stiffness, mesh.mass, [9.0, 50.0]).inverse_diagonals()[:, 1]
    factor = factorise(mesh.stiffness + sparse.diags_array(50 * mesh.mass))
    for node in (0, 11_111, len(mesh) - 7):
        assert diagonal[node] == pytest.approx(factor.solve(np.eye(1, len(mesh), node)[0])[node])


def test_superlu_stands_in_where_cholmod_is_missing(monkeypatch):
    monkeypatch.setattr(solvers, "_cholmod", lambda: None)
    monkeypatch.setattr(solvers, "_why_no_cholmod", lambda: "")
    monkeypatch.delenv("COFIELD_SOLVER", raising=False)
    assert solver_name() == "SuperLU"
    for value, message in (("cholmod", "not installed"), ("pardiso", "cholmod or superlu")):
        monkeypatch.setenv("COFIELD_SOLVER", value)
        with pytest.raises(CofieldError, match=message):
            solver_name()


def test_a_forked_process_can_factorise_after_its_parent(use_solver):
    use_solver("cholmod")
    mesh = cofield.Rectangle(0, 0, 1, 1).mesh(30_000)
    matrix = mesh.stiffness + sparse.diags_array(mesh.mass)
    factorise(matrix)
    child = multiprocessing.get_context("fork").Process(
        target=factorise, args=[matrix], daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0
