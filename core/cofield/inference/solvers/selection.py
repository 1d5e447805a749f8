"""Chooses the solver for a study and a model."""

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.data import Study
from cofield.domains import MAX_NODES
from cofield.errors import CofieldError
from cofield.fields import is_markov, mesh_warnings
from cofield.inference.solvers.base import Solver
from cofield.inference.solvers.dense import DenseSolver
from cofield.inference.solvers.mesh import MeshSolver
from cofield.models import Model

SOLVERS: dict[str, type[Solver]] = {"dense": DenseSolver, "mesh": MeshSolver}
_MAX_DENSE = 8_000
"""Observations in one replicate."""
_MOST_DENSE_ENTRIES = 1.5e8
_DENSE_IS_FASTER = 1_500


def choose_method(study: Study, model: Model) -> str:
    """Return the key in `SOLVERS` to use. Raises if `study.method` cannot serve `model`."""
    study.check_model(model)
    sizes = np.bincount(study.data.replicate).astype(np.float64)
    needs_mesh = not model.stationary or study.extension == 0 or bool(model.driving_noise.groups)
    if study.method == "dense" and needs_mesh:
        raise CofieldError(
            "A non-stationary model, a hard edge or type G noise needs the mesh: choose that for "
            "the likelihood, not the dense method with its exact covariance."
        )
    large = (sizes**3).mean() > _DENSE_IS_FASTER**3
    too_large = sizes.max() > _MAX_DENSE or sizes @ sizes > _MOST_DENSE_ENTRIES
    if study.method == "mesh" or needs_mesh:
        return "mesh"
    if study.method == "auto" and (large or too_large) and is_markov(model):
        return "mesh"
    if too_large:
        raise CofieldError(
            f"The exact covariance takes {_MAX_DENSE:,} observations in a replicate, and "
            f"{_MOST_DENSE_ENTRIES / 1e6:g} million pairs in all; these data have "
            f"{sizes.max():,.0f} and {sizes @ sizes / 1e6:,.0f} million. Use matern_spde or "
            "system with α = 2, on the mesh."
        )
    return "dense"


def reaches(study: Study, model: Model, points: Floats) -> Flags:
    """Return, for each point, whether the solver can predict there."""
    if choose_method(study, model) != "mesh":
        return np.ones(len(points), dtype=bool)
    return study.mesh.reaches(study.coordinates.on_mesh(points))


def mesh_notices(study: Study, model: Model) -> tuple[str, ...]:
    """Return warnings if a mesh is used and approximates `model` badly."""
    if choose_method(study, model) != "mesh":
        return ()
    return mesh_warnings(model, study.mesh, MAX_NODES, for_data=True)
