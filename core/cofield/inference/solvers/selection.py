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
from cofield.inference.solvers.vecchia.solver import VecchiaSolver
from cofield.models import Model

SOLVERS: dict[str, type[Solver]] = {
    "dense": DenseSolver,
    "mesh": MeshSolver,
    "vecchia": VecchiaSolver,
}
_MAX_DENSE = 8_000
"""Observations in one replicate."""
_MOST_DENSE_ENTRIES = 1.5e8
_DENSE_IS_FASTER = 1_500
_CROWDED = 3
"""Sites to a node."""


def choose_method(study: Study, model: Model) -> str:
    """Return the key in `SOLVERS` to use. Raises if `study.method` cannot serve `model`."""
    study.check_model(model)
    if not model.stationary or study.extension == 0 or model.driving_noise.groups:
        if study.method not in ("auto", "mesh"):
            raise CofieldError(
                "A non-stationary model, a hard edge or type G noise needs the mesh. Choose the "
                f"method mesh or auto for the likelihood, not the {study.method} method."
            )
        return "mesh"
    sizes = np.array([span.stop - span.start for span in study.data.spans], np.float64)
    too_large = sizes.max() > _MAX_DENSE or sizes @ sizes > _MOST_DENSE_ENTRIES
    if study.method == "dense" and too_large:
        raise CofieldError(
            f"The exact covariance takes at most {_MAX_DENSE:,} observations in a replicate, and "
            f"{_MOST_DENSE_ENTRIES / 1000000.0:g} million pairs in all; these data have "
            f"{sizes.max():,.0f} and {sizes @ sizes / 1000000.0:,.0f} million. Use the method "
            "auto or vecchia."
        )
    if study.method != "auto":
        return study.method
    if not too_large and (sizes**3).mean() <= _DENSE_IS_FASTER**3:
        return "dense"
    return "mesh" if study.nodes is not None and is_markov(model) else "vecchia"


def reaches(study: Study, model: Model, points: Floats) -> Flags:
    """Return, for each point, whether the solver can predict there."""
    if choose_method(study, model) != "mesh":
        return np.ones(len(points), dtype=bool)
    return study.mesh.reaches(study.coordinates.on_mesh(points))


def mesh_notices(study: Study, model: Model) -> tuple[str, ...]:
    """Return warnings if a mesh is used and approximates `model` badly."""
    if choose_method(study, model) != "mesh":
        return ()
    crowding = study.memo("crowding", None, lambda: _crowding(study))
    unit = study.data.columns.length_unit
    return (*mesh_warnings(model, study.mesh, MAX_NODES, for_data=True, unit=unit), *crowding)


def _crowding(study: Study) -> list[str]:
    """Warn if most sites share their nearest node, as their differences then look like errors."""
    data, projector = study.data, study.projector
    firsts = np.unique(data.visits, return_index=True)[1]
    nodes, weights = (a.reshape(len(data), -1)[firsts] for a in (projector.indices, projector.data))
    nearest = (
        data.replicate[firsts] * len(study.mesh)
        + nodes[np.arange(len(firsts)), weights.argmax(axis=1)]
    )
    _, index, counts = np.unique(nearest, return_inverse=True, return_counts=True)
    if (typical := int(np.median(counts[index]))) < _CROWDED:
        return []
    return [
        f"The mesh is coarser than the gaps between the sites: about {typical:,} of them share a "
        "node, so their differences count as measurement error. Use more nodes, or a stationary "
        "Gaussian model with the method vecchia, which needs no mesh."
    ]
