"""The compiled factorisation of a pattern's matrices, against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from cofield import CofieldError, Rectangle
from cofield.linalg import BlockPattern
from tests.support import scaled_error

RANDOM = np.random.default_rng(0)
GRAPHS = {
    "one node": sparse.eye_array(1),
    "no edges": sparse.eye_array(5),
    "several components": sparse.random_array((90, 90), density=0.008, rng=RANDOM),
    "complete": sparse.csr_array(np.ones((40, 40))),
    "mesh": sparse.linalg.matrix_power(abs(Rectangle(0, 0, 1, 1).mesh(200).stiffness), 2),
}


def pattern_and_matrix(name, p):
    graph = GRAPHS[name]
    pattern = BlockPattern(graph + graph.T + sparse.eye_array(graph.shape[0]), p)
    entries = pattern.matrix(np.random.default_rng(1).normal(size=(len(pattern), p, p))).toarray()
    entries += entries.T
    return pattern, entries + np.diag(np.abs(entries).sum(axis=1) + 0.1)


def blocks(pattern, dense):
    nodes, p = pattern.nodes, pattern.p
    return dense.reshape(nodes, p, nodes, p)[pattern.rows, :, pattern.columns]


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("name", GRAPHS)
def test_determinant_solves_inverse_and_triangle_equal_dense_ones(solver, name, p):
    pattern, dense = pattern_and_matrix(name, p)
    factor, inverse = pattern.factorise(blocks(pattern, dense)), np.linalg.inv(dense)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    rhs = np.random.default_rng(2).normal(size=(len(dense), 3))
    for columns in (rhs, rhs[:, 0], rhs[:, :1], np.asfortranarray(rhs)):
        assert scaled_error(factor.solve(columns), inverse @ columns) < 1e-12
    assert factor.solve(rhs[:, :0]).shape == (len(dense), 0)
    assert scaled_error(pattern.inverse(factor), blocks(pattern, inverse * (dense != 0))) < 1e-12
    assert scaled_error(factor.inverse_diagonal(), np.diag(inverse)) < 1e-12
    triangle = factor.triangle()
    lower = np.tril(triangle.lower.toarray(), -1) + np.eye(len(dense))
    product = lower * triangle.lower.diagonal() @ lower.T
    assert scaled_error(product, dense[np.ix_(triangle.order, triangle.order)]) < 1e-12


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_unit_of_the_matrix_does_not_matter(scale):
    pattern, dense = pattern_and_matrix("mesh", 2)
    solved = pattern.factorise(scale * blocks(pattern, dense)).solve(scale * dense[:, 7])
    np.testing.assert_allclose(solved, np.arange(len(dense)) == 7, atol=1e-12)


@pytest.mark.parametrize("entry", [-1.0, 0.0, np.nan, np.inf])
def test_a_matrix_that_is_not_positive_definite_is_refused(entry):
    pattern, dense = pattern_and_matrix("mesh", 2)
    dense[50, 50] = entry
    with pytest.raises(CofieldError, match="singular"):
        pattern.factorise(blocks(pattern, dense))
