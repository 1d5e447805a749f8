"""The regions that a field can live on, and their meshes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from cofield.arrays import Floats, Indices
from cofield.checks import whole_number
from cofield.domains.mesh import Mesh
from cofield.errors import CofieldError
from cofield.linalg import cache

_MIN_NODES = 25
MAX_NODES = 2_000_000
_MAX_EXTENSION = 20
_EXTENSION_SHARE = 0.1
"""The share of each axis's nodes that either side of the extension may take."""


class Region(ABC):
    """The visible part of a field's domain."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """The least and greatest coordinate along each axis."""

    @abstractmethod
    def _build_mesh(self, nodes: int, extension: float) -> Mesh: ...

    @property
    def size(self) -> float:
        """The longest side of the bounding box."""
        return max(high - low for low, high in self.bounds)

    @property
    def centre(self) -> tuple[float, ...]:
        """The middle of the bounding box."""
        return tuple((low + high) / 2 for low, high in self.bounds)

    def mesh(self, nodes: int = 10_000, extension: float | None = None) -> Mesh:
        """Build a mesh of the region, or take it from the cache.

        An edge doubles the variance of an SPDE model, so the mesh should reach at least one
        correlation range past the region. The cells of this extension grow outwards.

        Parameters
        ----------
        nodes : int, default 10_000
            About how many nodes the whole mesh has, from 25 to 2,000,000.
        extension : float, optional
            How far the mesh reaches past the region, in units of length. By default half the
            region's `size`. A sphere has no edge, and ignores it.

        Returns
        -------
        Mesh
            The mesh, with its finite element matrices.
        """
        self.check_mesh(nodes, extension)
        reach = self.size / 2 if extension is None else extension
        return cache.get(("mesh", self, nodes, reach), lambda: self._build_mesh(int(nodes), reach))

    def check_mesh(self, nodes: int, extension: float | None) -> None:
        """Raise CofieldError if `mesh` would refuse these arguments, without building anything.

        Parameters
        ----------
        nodes : int
            About how many nodes the mesh would have.
        extension : float or None
            How far it would reach past the region, in units of length.
        """
        whole_number("nodes", nodes, _MIN_NODES, MAX_NODES)
        if extension is not None and not 0 <= extension <= _MAX_EXTENSION * self.size:
            raise CofieldError(
                f"extension must be from 0 to {_MAX_EXTENSION * self.size:g} "
                f"({_MAX_EXTENSION} times the region's size), not {extension:g}."
            )

    def _check_bounds(self) -> None:
        for axis, (low, high) in zip("xy", self.bounds, strict=False):
            if not (math.isfinite(low) and math.isfinite(high) and low < high):
                raise CofieldError(
                    f"The region's {axis} must run from a finite number to a greater one, "
                    f"not from {low:g} to {high:g}."
                )
            if not max(1e-9, 1e-7 * abs(low)) <= high - low <= 1e12:
                raise CofieldError(
                    f"The region's side along {axis}, {high - low:g}, must be from 1e-9 to 1e12 "
                    "and at least 1e-7 of its coordinates."
                )


class Box(Region):
    """A region with sides along the axes, meshed on a grid."""

    def __post_init__(self) -> None:
        self._check_bounds()

    def _build_mesh(self, nodes: int, extension: float) -> Mesh:
        sides = np.array([high - low for low, high in self.bounds])
        per_axis = nodes ** (1 / len(sides))
        even_spacing = float(np.prod(sides + 2 * extension)) ** (1 / len(sides)) / per_axis
        outer = min(round(extension / even_spacing), math.ceil(_EXTENSION_SHARE * per_axis))
        outer = max(outer, 1) if extension > 1e-3 * even_spacing else 0

        def surplus(log_spacing: float) -> float:
            return float(np.prod(sides / math.exp(log_spacing) + 1 + 2 * outer)) - nodes

        log_spacing = brentq(surplus, math.log(self.size / nodes / 2), math.log(self.size * 1e3))
        # An even number of cells puts a node at the centre.
        counts = [2 * max(1, round(side / math.exp(log_spacing) / 2)) for side in sides]
        axes = [
            _extended_axis(np.linspace(low, high, count + 1), extension, outer)
            for (low, high), count in zip(self.bounds, counts, strict=True)
        ]
        points = np.column_stack([grid.ravel() for grid in np.meshgrid(*axes)])
        low, high = np.array(self.bounds).T
        return Mesh(
            nodes=points,
            cells=_grid_cells([len(axis) for axis in axes]),
            inside=np.asarray(((points >= low) & (points <= high)).all(axis=1)),
            spacing=float((sides / counts).max()),
            extension=extension,
            grid=np.array([low, sides / counts]),
        )


@dataclass(frozen=True)
class Interval(Box):
    """A segment of the line, for models with d = 1.

    Parameters
    ----------
    start, stop : float
        Its ends, in any unit of length, with `start` < `stop`.

    Examples
    --------
    >>> import cofield
    >>> cofield.Interval(0, 10).mesh(nodes=200).d
    1
    """

    start: float
    stop: float

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return ((self.start, self.stop),)


@dataclass(frozen=True)
class Rectangle(Box):
    """The rectangle [x_min, x_max] × [y_min, y_max], with its bounds in Shapely's order.

    Parameters
    ----------
    x_min, y_min : float
        The lower left corner, in any unit of length.
    x_max, y_max : float
        The upper right corner, in the same unit.

    Examples
    --------
    >>> import cofield
    >>> region = cofield.Rectangle(0, 0, 100, 50)
    >>> region.centre, region.mesh(nodes=500).extension
    ((50.0, 25.0), 50.0)
    """

    x_min: float
    y_min: float
    x_max: float
    y_max: float

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return (self.x_min, self.x_max), (self.y_min, self.y_max)


def _extended_axis(inner: Floats, extension: float, cells: int) -> Floats:
    """Add `cells` cells at both ends, growing geometrically until they span `extension`."""
    if cells == 0:
        return inner
    spacing = inner[1] - inner[0]
    powers = np.arange(1, cells + 1)
    steps = np.ones(cells)
    if cells * spacing < extension:
        fastest = (2 * extension / spacing) ** (1 / cells)
        steps = brentq(lambda g: spacing * (g**powers).sum() - extension, 1, fastest) ** powers
    offsets = extension * np.cumsum(steps) / steps.sum()
    return np.concatenate([inner[0] - offsets[::-1], inner, inner[-1] + offsets])


def _grid_cells(counts: list[int]) -> Indices:
    index = np.arange(math.prod(counts)).reshape(counts[::-1])
    if len(counts) == 1:
        return np.column_stack([index[:-1], index[1:]])
    south_west, south_east = index[:-1, :-1].ravel(), index[:-1, 1:].ravel()
    north_west, north_east = index[1:, :-1].ravel(), index[1:, 1:].ravel()
    return np.vstack(
        [
            np.column_stack([south_west, south_east, north_east]),
            np.column_stack([south_west, north_east, north_west]),
        ]
    )


def box_from_origin(d: int, size: float) -> Box:
    """The interval or square from the origin with sides of `size`."""
    return Interval(0, size) if d == 1 else Rectangle(0, 0, size, size)
