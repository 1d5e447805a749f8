"""Simulates observations from a known model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cofield.arrays import Floats
from cofield.checks import MAX_SEED, checked_seed, name_tuple, show, whole_number
from cofield.data import MAX_REPLICATES, Observations
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.globe import degrees
from cofield.inference.solvers.dense import exact_draws
from cofield.models import Model, Sites, Vector, as_nugget

_MOST_SITES = 1_000_000
_MOST_EXACT = 4_000


def simulate_data(
    model: Model,
    mesh: Mesh,
    nuggets: Vector,
    *,
    sites: int = 200,
    replicates: int = 1,
    seed: int = 1,
    exact: bool = False,
    names: Sequence[str] | None = None,
    nugget_correlation: Vector | float | None = None,
) -> Observations:
    """Simulate observations y = field + error of every field, at uniformly random sites.

    Parameters
    ----------
    model : Model
        The model of the p fields, which have mean 0.
    mesh : Mesh
        The sites lie in its region, and the fields are drawn on it unless `exact` is set.
    nuggets : sequence of float, shape (p,)
        The standard deviations of the measurement errors, in the units of the fields.
    sites : int, default 200
        The number of sites, which all replicates share.
    replicates : int, default 1
        The number of independent replicates. If there are several, they are labelled from 1.
    seed : int, default 1
        The seed of the sites, the fields and the errors.
    exact : bool, default False
        Whether to draw from the model's own covariance. That needs a stationary Gaussian model, and
        p × `sites` of at most 4,000.
    names : sequence of str, shape (p,), optional
        The variables' names. The default is "field_1", "field_2" and so on.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. The default is 0.

    Returns
    -------
    Observations
        The data, in longitude and latitude if the mesh is a sphere.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> data
    <80 observations of field_1, field_2>
    """
    sites = whole_number("sites", sites, 1, _MOST_SITES)
    replicates = whole_number("replicates", replicates, 1, MAX_REPLICATES)
    if names is not None and len(set(names := name_tuple(names))) != model.p:
        raise CofieldError(f"names must list {model.p} different names, not {show(names)}.")
    nugget = as_nugget(nuggets, model.p, nugget_correlation)
    random = np.random.default_rng([checked_seed(seed), 2])
    points, lonlat = _random_points(mesh, sites, random), bool(mesh.radius)
    if exact:
        if not can_draw_exactly(model, sites):
            raise CofieldError(
                f"exact needs a stationary Gaussian model and at most {_MOST_EXACT:,} values."
            )
        where = Sites(None, points) if lonlat else Sites(points)
        fields = exact_draws(model, where, seed, replicates)
    else:
        field, projector = Field(model, mesh), mesh.projector(points)
        seeds = [seed, *random.integers(MAX_SEED, size=replicates - 1)]
        fields = np.array([(projector @ field.sample(each).T).T for each in seeds])
    values = fields.transpose(0, 2, 1).reshape(-1, model.p)
    errors = random.standard_normal(values.shape) @ np.linalg.cholesky(nugget.correlation_matrix).T
    values = values + errors * nugget.sds
    return Observations(
        np.tile(points, (replicates, 1)),
        values if names is None else dict(zip(names, values.T, strict=True)),
        lonlat=lonlat,
        replicates=np.repeat(np.arange(1, replicates + 1), sites) if replicates > 1 else None,
    )


def can_draw_exactly(model: Model, sites: int) -> bool:
    """Return whether `simulate_data` accepts `exact` for this model and number of sites."""
    return model.stationary and not model.driving_noise.groups and model.p * sites <= _MOST_EXACT


def _random_points(mesh: Mesh, count: int, random: np.random.Generator) -> Floats:
    corners = mesh.nodes[mesh.cells[mesh.inside[mesh.cells].all(axis=1)]]
    edges = corners[:, 1:] - corners[:, :1]
    sizes = np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1)))
    chosen = corners[random.choice(len(corners), count, p=sizes / sizes.sum())]
    points = np.einsum("nc,ncd->nd", random.dirichlet(np.ones(mesh.d + 1), count), chosen)
    return degrees(points) if mesh.radius else np.asarray(points)
