"""Data, and the choices about them that hold for every model tried."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast, get_args

import numpy as np

from cofield.arrays import Floats, first_true, read_only
from cofield.checks import is_list, one_of, show, whole_number
from cofield.data.coordinates import CoordinateSystem, outline_in
from cofield.data.means import MEANS, Mean, MeanDesign, Regression
from cofield.data.observations import Observations, name_rows
from cofield.data.scales import SiteScales, site_scales
from cofield.data.transforms import (
    Transform,
    forward,
    log_jacobian,
    power_of,
    transformed_variances,
)
from cofield.domains import Mesh, Outline, Region, Sphere
from cofield.errors import CofieldError
from cofield.lazy import cached_property, without_cached
from cofield.linalg import Sparse
from cofield.models import Model

Method = Literal["auto", "dense", "mesh", "vecchia"]
METHODS: tuple[Method, ...] = get_args(Method)
_LEAST_OBSERVATIONS = 10
_MOST_NEIGHBOURS = 600
"""Of all variables together."""
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Study:
    """Observations, with the choices about them that hold for every model tried.

    After its transform, each observation is y = mean + field + error. The error's standard
    deviation is the variable's nugget. A study is immutable, and caches what it derives.

    Parameters
    ----------
    data : Observations
        The n measurements of p variables.
    mean : {"constant", "shared", "zero"}, default "constant"
        Whether each variable has an intercept for each replicate, one for all replicates, or none.
        The data's covariates are added to that.
    transforms : sequence, shape (p,), default ()
        For each variable: None or "none", "log", "sqrt", a Box–Cox λ from 0 to 3, or "boxcox" to
        estimate λ (Box and Cox 1964). By default nothing is transformed.
    method : {"auto", "dense", "mesh", "vecchia"}, default "auto"
        "dense" uses the exact covariance, "mesh" a sparse precision, and "vecchia" each value's
        nearest neighbours. "auto" takes the mesh if the model needs it. Otherwise it is "dense" up
        to about 1,500 observations in a replicate. Past that it is "vecchia", or "mesh" if `nodes`
        is given.
    region : Interval, Rectangle, Outline or Sphere, optional
        The region to mesh. The default is the sites' convex hull with a margin, or the sphere for
        widely spread longitudes and latitudes. An outline is converted to the data's CRS.
    nodes : int, optional
        The approximate number of mesh nodes. The default is six for each site, from 1,000 to 20,000
        (40,000 on the sphere).
    extension : float, optional
        How far the mesh reaches past the region, in the coordinates' unit (km for longitude and
        latitude). 0 makes a hard edge. The default is half the region's size.
    neighbours : int, optional
        For "vecchia", how many neighbours of each variable a value is conditioned on. Predictions
        take three times as many. The default is 30, 20 or 15 for up to three variables,
        and then 10. With more than 20,000 observations the likelihood uses two thirds as many.

    Raises
    ------
    CofieldError
        If an option is invalid, a transform does not suit the data, or the region holds no site.

    Examples
    --------
    >>> import cofield
    >>> data = cofield.Observations([0, 1, 2, 4], {"zinc": [1.0, 2.0, 4.0, 3.0]})
    >>> study = cofield.Study(data, transforms=["log"])
    >>> study.powers.tolist()
    [0.0]
    """

    data: Observations
    _: dataclasses.KW_ONLY
    mean: Mean = "constant"
    transforms: Sequence[Transform] = ()
    method: Method = "auto"
    region: Region | None = None
    nodes: int | None = None
    extension: float | None = None
    neighbours: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.data, Observations):
            raise CofieldError(
                f"A Study needs Observations, not {show(self.data)}; load_data gives them."
            )
        if not is_list(self.transforms) or len(self.transforms) not in (0, self.data.p):
            raise CofieldError(
                f"transforms must list one for each of the {self.data.p} variables, "
                f"not {show(self.transforms)}."
            )
        object.__setattr__(self, "transforms", tuple(self.transforms) or (None,) * self.data.p)
        object.__setattr__(self, "mean", one_of("mean", self.mean, MEANS))
        object.__setattr__(self, "method", one_of("method", self.method, METHODS))
        empty = first_true(np.bincount(self.data.field, minlength=self.data.p) == 0)
        if empty is not None and self.mean != "zero":
            raise CofieldError(f"The column {self.data.variables[empty]!r} has no usable value.")
        if isinstance(self.region, Outline):
            object.__setattr__(self, "region", outline_in(self.region, self.data.columns))
        self.coordinates.region.check_mesh(self.mesh_nodes, self.extension)
        if self.nodes is not None:
            object.__setattr__(self, "nodes", int(self.nodes))
        if self.neighbours is not None:
            most = _MOST_NEIGHBOURS // self.data.p
            object.__setattr__(
                self, "neighbours", whole_number("neighbours", self.neighbours, 1, most)
            )
        _ = self.values  # a transform that does not suit the data fails here

    def __getstate__(self) -> dict[str, Any]:
        return without_cached(self)

    def replace(self, **changes: Any) -> Study:
        """Copy the study with some choices changed.

        Parameters
        ----------
        **changes : dict
            New values for any parameters of `Study`.

        Returns
        -------
        Study
            The new study.
        """
        return dataclasses.replace(self, **changes)

    def memo(self, slot: str, key: object, build: Callable[[], _Value]) -> _Value:
        """Cache a derived value for as long as the study lives.

        Parameters
        ----------
        slot : str
            The name of the cache entry. Each slot keeps only its latest value.
        key : object
            What the value depends on. It is built again when this changes.
        build : callable
            Computes the value, from no arguments.

        Returns
        -------
        object
            The cached or newly built value.
        """
        kept = vars(self).setdefault("_memo", {})
        if (entry := kept.get(slot)) is None or entry[0] != key:
            entry = kept[slot] = key, build()
        return cast(_Value, entry[1])

    def of_replicate(self, label: str) -> Study:
        """Select one replicate.

        Parameters
        ----------
        label : str
            One of `data.replicates`.

        Returns
        -------
        Study
            A study of that replicate alone, with the same transforms and the same mesh.
        """
        # A copy is not checked again: the replicate's own sites may all lie outside the region.
        other, data = copy.copy(self), self.data.of_replicate(label)
        shared = {"coordinates": self.coordinates, "scales": self.scales, "_whole": self}
        vars(other).update(shared, data=data, transforms=self.arguments()["transforms"])
        return other

    def reordered(self, order: Sequence[int]) -> Study:
        """Change the order of the variables and their transforms.

        Parameters
        ----------
        order : sequence of int, shape (p,)
            A permutation of 0 to p − 1. Variable `order[i]` becomes field i.

        Returns
        -------
        Study
            The reordered study.
        """
        data = self.data.reordered(order)
        return self.replace(data=data, transforms=[self.transforms[i] for i in order])

    @cached_property
    def coordinates(self) -> CoordinateSystem:
        """The region, and the maps between the data's coordinates and the mesh's."""
        return CoordinateSystem.around(self.data.places[0], self.data.lonlat, self.region)

    @cached_property
    def scales(self) -> SiteScales:
        """The spacing of the sites, and the size of their groups and of their region."""
        positions = self.coordinates.sites(self.data.places[0]).positions
        return site_scales(positions, self.coordinates.region.size)

    @cached_property
    def design(self) -> MeanDesign:
        """The design matrix of the means."""
        return MeanDesign(self.data, self.mean)

    @cached_property
    def powers(self) -> Floats:
        """Each variable's Box–Cox λ, of shape (p,), with NaN where there is no transform."""
        asked = enumerate(self.transforms)
        return read_only(np.array([power_of(t, self.data, i, self.design) for i, t in asked]))

    @cached_property
    def values(self) -> Floats:
        """The transformed observations, of shape (n,)."""
        return read_only(forward(self.data.value, self.powers[self.data.field]))

    @cached_property
    def error_variances(self) -> Floats:
        """The known error variances, of shape (n,), transformed by the delta method."""
        data = self.data
        return read_only(transformed_variances(data.value, data.errors, self.powers[data.field]))

    @cached_property
    def mean_error_variances(self) -> Floats:
        """Each variable's mean of `error_variances`, of shape (p,)."""
        field, p = self.data.field, self.data.p
        counts = np.bincount(field, minlength=p).clip(1)
        return np.asarray(np.bincount(field, self.error_variances, p) / counts)

    @cached_property
    def log_jacobian(self) -> float:
        """The log Jacobian of the transforms, with the correction for any zeros."""
        return log_jacobian(self.data, self.powers, self.ordinary.residuals)

    @cached_property
    def ordinary(self) -> Regression:
        """The ordinary least squares fit of the means on `design`, with its residuals."""
        return self.design.regress(self.values)

    @cached_property
    def spread(self) -> Floats:
        """Each variable's root mean square residual, of shape (p,); 1 if it has no values."""
        field, p = self.data.field, self.data.p
        counts = np.bincount(field, minlength=p)
        squares = np.bincount(field, self.ordinary.residuals**2, p)
        return np.sqrt(np.where(counts > 0, squares / counts.clip(1), 1))

    @property
    def mesh_nodes(self) -> int:
        """The number of mesh nodes to aim for: `nodes`, or its default for these data."""
        if self.nodes is not None:
            return self.nodes
        most = 40_000 if isinstance(self.coordinates.region, Sphere) else 20_000
        return int(np.clip(round(6 * len(self.data.places[0]), -3), 1_000, most))

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh of the region, which is built on first use."""
        if whole := vars(self).get("_whole"):  # one replicate, which shares the mesh of all
            return cast(Mesh, whole.mesh)
        return self.coordinates.mesh(self.data.places[0], self.mesh_nodes, self.extension)

    @cached_property
    def projector(self) -> Sparse:
        """The sparse matrix, of shape (n, nodes), that interpolates to the observations' sites."""
        distinct, index = self.data.places
        try:
            return self.mesh.projector(self.coordinates.on_mesh(distinct))[index]
        except CofieldError:
            missed = ~self.mesh.reaches(self.coordinates.on_mesh(self.data.sites))
            advice = "Widen the region or its extension" if self._outside else "Use more nodes"
            raise CofieldError(
                f"The mesh does not reach all sites: it misses "
                f"{name_rows(self.data.rows[missed])}. {advice}."
            ) from None

    @property
    def notices(self) -> tuple[str, ...]:
        """The data's notices, and those about rows outside the region and levels without values."""
        outside = (
            [
                f"Outside the region, but used: {self._outside}. Check their coordinates, or use "
                "a larger region."
            ]
            if self._outside
            else []
        )
        levels = self.design.notices if self.data.columns.factors else []
        return (*self.data.notices, *outside, *levels)

    @property
    def estimated_powers(self) -> int:
        """The number of Box–Cox powers that were estimated, which the AIC counts."""
        return sum(str(transform).lower() == "boxcox" for transform in self.transforms)

    def arguments(self) -> dict[str, Any]:
        """List the arguments that set other data up in the same way.

        Returns
        -------
        dict of str to object
            Keyword arguments for `Study`, with the powers and the number of nodes filled in.
        """
        return {
            "mean": self.mean,
            "transforms": tuple(None if np.isnan(power) else float(power) for power in self.powers),
            "method": self.method,
            "region": self.region,
            "nodes": self.mesh_nodes,
            "extension": self.extension,
        } | ({"neighbours": self.neighbours} if self.neighbours else {})

    def check_model(self, model: Model) -> None:
        """Check that a model has as many fields and dimensions as the data.

        Parameters
        ----------
        model : Model
            The model to check.

        Raises
        ------
        CofieldError
            If it does not, or is no model.
        """
        if not isinstance(model, Model):
            raise CofieldError(
                f"Expected a model, not {show(model)}. To start in a family, use for example "
                "cofield.System.resembling(cofield.starting_point(data)[0])."
            )
        if (model.p, model.d) != (self.data.p, self.data.d):
            raise CofieldError(
                f"The model has {model.p} field(s) in d = {model.d}, but the data have "
                f"{self.data.p} variable(s) and {self.data.d} coordinate(s)."
            )

    def check_informative(self) -> None:
        """Check that the data can support a fit.

        Raises
        ------
        CofieldError
            If a variable has too few values, is constant, or has an extreme scale.
        """
        for i, name in enumerate(self.data.variables):
            own = self.values[self.data.field == i]
            wanted = _LEAST_OBSERVATIONS + sum(term[0] == name for term in self.design.names)
            if len(own) < wanted:
                raise CofieldError(
                    f"Too few rows: {name!r} has {len(own)} value(s), and a fit needs {wanted}."
                )
            size = np.abs(self.data.value[self.data.field == i]).max()
            constant = np.ptp(own) == 0 or self.spread[i] <= 1e-10 * np.abs(own).max()
            lost = constant and self.powers[i] > 0 and size < 1e-2  # beside the 1 of y^λ − 1
            if lost or not (constant or 1e-10 < self.spread[i] < 1e10):
                under = " under this transform" if self.powers[i] > 0 else ""
                raise CofieldError(
                    f"The values of {name!r}, up to {size:.2g}, are too extreme to fit{under}: "
                    "convert them to a unit that brings them nearer to 1."
                )
            if constant:
                about = " about its mean" if np.ptp(own) else ""
                raise CofieldError(
                    f"The column {name!r} is constant{about}: there is nothing to fit."
                )

    @cached_property
    def _outside(self) -> str:
        if self.region is None or (inside := self.coordinates.covers(self.data.sites)).all():
            return ""
        return name_rows(self.data.rows[~inside])


def as_study(given: Study | Observations) -> Study:
    """Return a study as it is, and wrap bare observations in one with the defaults."""
    return given if isinstance(given, Study) else Study(given)
