"""Whether a mesh can stand for the stationary model."""

import math

import numpy as np

from cofield.domains import Mesh
from cofield.models import Model, parts_of
from cofield.notation import rounded

_SPACINGS_PER_RANGE = 5
_NEIGHBOUR_CORRELATION = 0.75
"""Below this, a field with a long range still has much variance between the nodes."""


def mesh_warnings(
    model: Model, mesh: Mesh, most_nodes: int, *, for_data: bool = False, unit: str = ""
) -> tuple[str, ...]:
    """What is wrong with this mesh for this model, with the numbers and the remedy.

    Data settle the model, so `for_data` offers no change to that. A mesh for data that is both too
    coarse and too narrow gets one warning, with one remedy for both.
    """
    if len(parts := parts_of(model)) > 1:
        found = (
            mesh_warnings(part, mesh, most_nodes, for_data=for_data, unit=unit) for part in parts
        )
        return tuple(f"Scale {n}: {text}" for n, texts in enumerate(found, 1) for text in texts)

    def length(value: float) -> str:
        return f"{_brief(value)} {unit}".rstrip()

    ends = [model] if model.stationary else [model.local(-1), model.local(1)]
    short = np.min([end.ranges() for end in ends], axis=0) / model.elongation
    long = np.max([end.ranges() for end in ends], axis=0) * model.elongation
    shortest, longest = int(short.argmin()), int(long.argmax())
    warnings = []
    wanted = short[shortest] / _SPACINGS_PER_RANGE
    at_zero, apart = np.einsum(
        "nii->ni", model.covariance([0, mesh.spacing]) - model.constant_covariance
    )
    neighbours = apart / at_zero
    if mesh.spacing > wanted:
        nodes = 1.1 * len(mesh) * (mesh.spacing / wanted) ** mesh.d
        remedies = [f"about {_brief(nodes, 2)} nodes"] if nodes <= most_nodes else []
        if not (for_data and remedies):
            remedies.append(f"a region {_brief(0.95 * wanted / mesh.spacing, 2)} times as wide")
        warnings.append(
            f"The mesh is too coarse: field {shortest + 1} has range {length(short[shortest])}, "
            f"under {_SPACINGS_PER_RANGE} node spacings of {length(mesh.spacing)}. "
            f"Use {' or '.join(remedies)}{'' if for_data else ', or lengthen the range'}."
        )
    elif neighbours.min() < _NEIGHBOUR_CORRELATION:
        warnings.append(
            f"The mesh is too coarse for the detail of field {neighbours.argmin() + 1}: its "
            f"correlation is {neighbours.min():.2f} at the node spacing, {length(mesh.spacing)}. "
            f"Use more nodes{'' if for_data else ' or a smaller region, or a smoother field'}."
        )
    offset = float(np.linalg.norm(model.offset))
    hard_edge = mesh.outline is not None and mesh.extension == 0
    if not hard_edge and mesh.extension < long[longest] + offset:
        shift = f" and a shift of {length(offset)}" if offset else ""
        enough = length(1.01 * (long[longest] + offset))
        # A wider extension can take up to half of the nodes away from the region.
        nodes = 2.2 * mesh.inside.sum() * (mesh.spacing / wanted) ** mesh.d
        if for_data and mesh.spacing > wanted and nodes <= most_nodes:
            return (
                f"The mesh is too coarse for field {shortest + 1} (range "
                f"{length(short[shortest])}), and its extension is too narrow for field "
                f"{longest + 1} (range {length(long[longest])}{shift}). "
                f"Use about {_brief(nodes, 2)} nodes and an extension of {enough}.",
            )
        warnings.append(
            f"The extension is too narrow: field {longest + 1} has range {length(long[longest])}"
            f"{shift} but the mesh ends {length(mesh.extension)} out, so edges distort it. "
            f"Extend it to {enough}{'' if for_data else ', or shorten the range'}."
        )
    return tuple(warnings)


def suitable_size(model: Model) -> float:
    """A round size for a region that shows a few of the model's longest ranges."""
    ranges = np.array([part.ranges() for part in parts_of(model)])
    longest = ranges.max() * model.elongation + np.linalg.norm(model.offset)
    wanted = min(max(2.2 * longest, 12 * ranges.min()), 4.5 * longest)
    decade = 10.0 ** math.floor(math.log10(wanted))
    sizes = [step * decade for step in (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15)]
    enough = [size for size in sizes if size >= 2 * longest]
    return rounded(min(enough, key=lambda size: abs(math.log(size / wanted))), 2)


def _brief(value: float, digits: int = 3) -> str:
    return f"{rounded(value, digits):,g}"
