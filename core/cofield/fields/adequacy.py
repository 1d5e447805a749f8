"""Whether a mesh can stand for the stationary model."""

import math

from cofield.domains import Mesh
from cofield.models import Model

_SPACINGS_PER_RANGE = 5


def mesh_warnings(model: Model, mesh: Mesh) -> tuple[str, ...]:
    """What is wrong with this mesh for this model, with the numbers and the remedy."""
    ranges = model.ranges()
    shortest, longest = int(ranges.argmin()), int(ranges.argmax())
    warnings = []
    wanted = ranges[shortest] / _SPACINGS_PER_RANGE
    if mesh.spacing > wanted:
        nodes = float(f"{1.1 * len(mesh) * (mesh.spacing / wanted) ** mesh.d:.2g}")
        warnings.append(
            f"The mesh is too coarse: field {shortest + 1} has range {ranges[shortest]:.3g}, "
            f"under {_SPACINGS_PER_RANGE} node spacings of {mesh.spacing:.3g}. "
            f"Use about {nodes:,.0f} nodes or a smaller region, or lower κ."
        )
    if mesh.extension < ranges[longest]:
        warnings.append(
            f"The extension is too narrow: field {longest + 1} has range {ranges[longest]:.3g} "
            f"and the mesh ends {mesh.extension:.3g} past the region, so edges inflate the "
            f"variance. Extend it to {1.01 * ranges[longest]:.3g} or more, or raise κ."
        )
    return tuple(warnings)


def suitable_size(model: Model) -> float:
    """A round size for a region that shows a few of the model's longest ranges."""
    ranges = model.ranges()
    wanted = min(max(2.2 * ranges.max(), 12 * ranges.min()), 4.5 * ranges.max())
    decade = 10.0 ** math.floor(math.log10(wanted))
    sizes = [step * decade for step in (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15)]
    enough = [size for size in sizes if size >= 2 * ranges.max()]
    return float(f"{min(enough, key=lambda size: abs(math.log(size / wanted))):.2g}")
