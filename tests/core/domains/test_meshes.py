import numpy as np
import pytest
import skfem
from skfem.models.poisson import laplace, mass

from cofield import CofieldError, Interval, Rectangle
from tests.support import scaled_error

REGIONS = [Interval(-3, 7), Rectangle(0, 0, 10, 10), Rectangle(-5, 100, 45, 110)]


@pytest.mark.parametrize("region", REGIONS)
def test_matrices_equal_those_of_scikit_fem(region):
    mesh = region.mesh(400)
    kind = skfem.MeshLine if mesh.d == 1 else skfem.MeshTri
    peer = kind(mesh.nodes.T.copy(), mesh.cells.T.copy())
    basis = skfem.Basis(peer, peer.elem())
    assert scaled_error(mesh.stiffness.toarray(), laplace.assemble(basis).toarray()) < 1e-12
    assert scaled_error(mesh.mass, mass.assemble(basis).toarray().sum(axis=1)) < 1e-12


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("extension", [0, 0.01, 4, 60])
def test_mesh_covers_the_region_and_its_extension(region, extension):
    mesh = region.mesh(3000, extension)
    low, high = np.array(region.bounds).T
    assert mesh.mass.sum() == pytest.approx(np.prod(high - low + 2 * extension))
    inside = mesh.nodes[mesh.inside]
    np.testing.assert_array_equal([inside.min(axis=0), inside.max(axis=0)], [low, high])
    assert mesh.nodes[mesh.nearest_node(region.centre)] == pytest.approx(region.centre)
    assert len(mesh) == pytest.approx(3000, rel=0.08)


def test_top_eigenvalue_bounds_the_spectrum():
    mesh = Rectangle(0, 0, 3, 2).mesh(300)
    top = np.linalg.eigvals(mesh.stiffness.toarray() / mesh.mass[:, None]).real.max()
    assert top <= mesh.top_eigenvalue < 1.5 * top


@pytest.mark.parametrize("region", REGIONS)
def test_projection_is_a_convex_interpolation_exact_for_planes(region):
    mesh = region.mesh(900)
    rng = np.random.default_rng(0)
    points = rng.uniform(mesh.nodes.min(axis=0), mesh.nodes.max(axis=0), (500, mesh.d))
    points = np.vstack([points, mesh.nodes[[0, -1]]])
    projector, slope = mesh.projector(points), rng.normal(size=mesh.d)
    assert scaled_error(projector @ (1 + mesh.nodes @ slope), 1 + points @ slope) < 1e-12
    assert projector.data.min() > -1e-9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rectangle(0, 0, 0, 1), "x must run"),
        (lambda: Rectangle(0, 0, 1, float("nan")), "y must run"),
        (lambda: Interval(1e12, 1e12 + 1), "side along x"),
        (lambda: Interval(0, 1).mesh(10**9), "nodes must be"),
        (lambda: Interval(0, 1).mesh(100.5), "nodes must be"),
        (lambda: Interval(0, 1).mesh(100, -1), "extension must be"),
        (lambda: Interval(0, 1).mesh(100, 0).projector([0.5, 1.2]), r"1 point.*\(1.2\)"),
        (lambda: Rectangle(0, 0, 1, 1).mesh(100).projector([[1, 2, 3]]), r"\(m, 2\), got \(1, 3\)"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(CofieldError, match=message):
        make()
