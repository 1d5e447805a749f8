"""The parameters that a fit estimates, as coordinates of about unit scale."""

import copy
import dataclasses
import difflib
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.checks import name_tuple, show
from cofield.data import SiteScales, Study
from cofield.errors import CofieldError
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.sills import SillCoordinates
from cofield.inference.fitting.spherical import angles_of, correlation_from
from cofield.models import (
    NUGGET,
    NUGGET_CORRELATION,
    Model,
    Nugget,
    ScalarParameter,
    Vector,
    as_nugget,
    by_pair,
    nearest_valid,
    nugget_correlation_parameters,
    nugget_parameters,
    parameter_value,
    scalar_parameters,
    split_nuggets,
)

_LEAST_NUGGET = 1e-3
"""As a share of the variable's spread. This is negligible, yet keeps the covariance regular."""
_MOST_NUGGET = 300
_MOST_SILL = 6000
MOST_CORRELATION = 0.9999
"""Of two nuggets. This too keeps the covariance regular."""


def estimable_parameters(
    study: Study, model: Model, form: str | None = None
) -> list[ScalarParameter]:
    """Every parameter that has an effect and could be estimated, the nuggets last."""
    scalars = scalar_parameters(model, study.scales.size, form or model.form)
    continuous = [_reaching(k, study.scales) for k in scalars if not k.parameter.choices]
    return continuous + nugget_parameters(study.spread) + nugget_correlation_parameters(model.p)


def _reaching(scalar: ScalarParameter, scales: SiteScales) -> ScalarParameter:
    """Let the search for a length run from far below the sites' spacing to far past the region."""
    if not (scalar.log and (power := scalar.parameter.length_power)):
        return scalar
    return _including(scalar, (scales.spacing / 100) ** power, (50 * scales.extent) ** power)


def _including(scalar: ScalarParameter, *values: float) -> ScalarParameter:
    multiples = [*scalar.search, *(value / scalar.scale for value in values if value > 0)]
    return dataclasses.replace(scalar, search=(min(multiples), max(multiples)))


def coupling_parameters(study: Study, model: Model, form: str | None) -> list[ScalarParameter]:
    """Return the estimable parameters that make the fields depend on each other."""
    scalars = estimable_parameters(study, model, form)
    return [k for k in scalars if k.couples_fields and k.parameter != NUGGET_CORRELATION]


def uncoupled(study: Study, model: Model, form: str | None) -> Model:
    """Return `model` with its fields made independent."""
    zeros = {k: 0.0 for k in coupling_parameters(study, model, form) if not k.log}
    return nearest_valid(model, zeros)


def value_of(scalar: ScalarParameter, model: Model, nugget: Nugget | Vector | Floats) -> float:
    """Return the value of one parameter, which may belong to the nugget."""
    if scalar.parameter == NUGGET:
        return as_nugget(nugget, model.p).sds[scalar.index[0]]
    if scalar.parameter == NUGGET_CORRELATION:
        return as_nugget(nugget, model.p).correlation[scalar.index[0]]
    return parameter_value(model, scalar)


def parameters_named(scalars: Collection[ScalarParameter], name: str) -> list[ScalarParameter]:
    """The scalars that `name` stands for: "kappa.2.1" is one, and "kappa" is all of that kind."""
    found = [each for each in scalars if each.is_named(name)]
    if not found:
        names = [scalar.name for scalar in scalars]
        close = difflib.get_close_matches(str(name)[:50], names, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(names[:30])}."
        raise CofieldError(f"This model has no parameter {show(name)} to estimate; {hint}")
    return found


def _ties(
    scalars: list[ScalarParameter], tied: Mapping[str, str]
) -> Iterator[tuple[tuple[str, str], list[ScalarParameter], list[ScalarParameter]]]:
    """Each tie with its followers and leaders. One that names no scale holds within each scale."""
    for pair in tied.items():
        sides = [parameters_named(scalars, name) for name in pair]
        parts = {scalar.part for scalar in sides[0]} & {scalar.part for scalar in sides[1]}
        if len(parts) < 2:
            yield pair, sides[0], sides[1]
            continue
        for part in parts:
            follower, leader = ([k for k in side if k.part == part] for side in sides)
            if follower != leader or not follower[0].shared:
                yield pair, follower, leader


@dataclass(frozen=True)
class FreeParameter:
    """Maps one estimated parameter to and from the optimiser's coordinate.

    A positive parameter's coordinate is its logarithm. A nugget's is mirrored at 0, so that the
    optimiser cannot stall at that bound. That of two nuggets' correlation is its arcsine, which
    is mirrored at ±1. Any other is the value divided by its typical scale.
    """

    scalar: ScalarParameter

    @property
    def _unit(self) -> float:
        return self.scalar.scale * (4 if self.is_nugget else 1)

    @property
    def is_nugget(self) -> bool:
        return self.scalar.parameter == NUGGET

    @property
    def is_correlation(self) -> bool:
        return self.scalar.parameter == NUGGET_CORRELATION

    def value(self, coordinate: float) -> float:
        if self.is_correlation:
            return MOST_CORRELATION * math.sin(coordinate)
        if self.is_nugget:
            return self._unit * math.hypot(coordinate, _LEAST_NUGGET)
        value = math.exp(min(coordinate, 700)) if self.scalar.log else self._unit * coordinate
        return min(max(value, self.scalar.parameter.low), self.scalar.parameter.high)

    def coordinate(self, value: float) -> float:
        if self.is_correlation:
            return math.asin(min(max(value / MOST_CORRELATION, -1), 1))
        if self.is_nugget:
            return math.sqrt(max((value / self._unit) ** 2 - _LEAST_NUGGET**2, 0))
        return math.log(max(value, 1e-300)) if self.scalar.log else value / self._unit

    @property
    def bounds(self) -> tuple[float, float]:
        parameter, (least, most) = self.scalar.parameter, self.scalar.search
        if self.is_nugget or self.is_correlation:
            return -_MOST_NUGGET, _MOST_NUGGET
        low, high = parameter.low, parameter.high
        if self.scalar.log:
            low, high = max(low, least * self._unit), min(high, most * self._unit)
        return self.coordinate(low), self.coordinate(high)

    def interval(self, coordinate: float, half_width: float) -> tuple[float, float]:
        """Return the values at the ends of `coordinate` ± `half_width`."""
        if self.is_correlation:
            ends = np.clip(coordinate + np.array([-half_width, half_width]), -np.pi / 2, np.pi / 2)
            return math.sin(ends[0]), math.sin(ends[1])
        if self.is_nugget:
            low = max(abs(coordinate) - half_width, 0)
            return self.value(low) * (low > 0), self.value(abs(coordinate) + half_width)
        return self.value(coordinate - half_width), self.value(coordinate + half_width)

    def derivative(self, coordinate: float) -> float:
        """Return the derivative of the value with respect to the coordinate."""
        if self.is_correlation:
            return MOST_CORRELATION * math.cos(coordinate)
        return self.value(coordinate) if self.scalar.log else self._unit


class FreeParameters:
    """Maps a vector of coordinates to and from a model and its nuggets.

    `fixed`, `free` and `tied` overrule the family's defaults. The coordinates' units and bounds
    suit `scaled_like`, which is `model` by default. The attribute `scalars` lists all estimable
    parameters, and `free` those that have a coordinate.

    If all of the nuggets' correlations are free, their coordinates are the angles of `spherical`.
    A nugget's coordinate is then the signed length of its row in the covariance's Cholesky factor.
    So the likelihood is smooth where that length is 0, and has a saddle there, not a trap.
    """

    def __init__(
        self,
        study: Study,
        model: Model,
        nugget: Nugget | Vector | Floats,
        *,
        form: str | None = None,
        fixed: Collection[str] = (),
        free: Collection[str] = (),
        tied: Mapping[str, str] | None = None,
        scaled_like: Model | None = None,
    ) -> None:
        self.model, self._nugget = model, as_nugget(nugget, model.p)
        self.scalars = scalars = estimable_parameters(study, scaled_like or model, form)
        scalars[:] = [_including(k, value_of(k, model, nugget)) if k.log else k for k in scalars]
        held, freed = (
            {scalar for name in name_tuple(names) for scalar in parameters_named(scalars, name)}
            for names in (fixed, free)
        )
        by_name = {scalar.name: scalar for scalar in scalars}
        self.ties = {
            scalar: by_name[scalar.tied_to]
            for scalar in scalars
            if scalar.tied_to in by_name and scalar not in held | freed
        }
        for pair, follower, leader in _ties(scalars, tied or {}):
            if len(follower) > 1 or len(leader) > 1 or follower == leader:
                raise CofieldError(
                    "A tie must join two single parameters, such as kappa.2 = kappa.1, not "
                    f"{' = '.join(pair)}."
                )
            if follower[0] in held and leader[0] not in held:
                raise CofieldError(
                    f"{follower[0].name} cannot be both fixed and tied: fix {leader[0].name}."
                )
            self.ties[follower[0]] = leader[0]
        if chained := [scalar for scalar in self.ties.values() if scalar in self.ties]:
            raise CofieldError(f"{chained[0].name} is itself tied, so nothing can be tied to it.")
        held |= {scalar for scalar in scalars if scalar.fixed} - freed
        self.free = [FreeParameter(s) for s in scalars if s not in held and s not in self.ties]
        estimated = [parameter.scalar for parameter in self.free]
        self.sills = SillCoordinates(model, estimated, list(self.ties.values()), study.spread)

    def __len__(self) -> int:
        return len(self.free)

    def coordinates(self, model: Model, nugget: Nugget | Vector | Floats) -> Floats:
        """Return the coordinates of a model and its nugget, within the bounds."""
        nugget = as_nugget(nugget, model.p)
        x = np.array([each.coordinate(value_of(each.scalar, model, nugget)) for each in self.free])
        if angles := self._angles:
            x[angles] = angles_of(
                nugget.correlation_matrix / self._correlated_shares(x).clip(1e-12)
            )
        return self.clip(self.sills.filled(x, model))

    def values(self, coordinates: Floats) -> dict[ScalarParameter, float]:
        """Return the values of the free parameters at these coordinates, except those in sills."""
        entries = zip(self.free, coordinates, self.sills.used, strict=True)
        values = {each.scalar: each.value(float(x)) for each, x, in_sill in entries if not in_sill}
        if angles := self._angles:
            matrix = correlation_from(coordinates[angles], self.model.p)
            correlation = by_pair(matrix * self._correlated_shares(coordinates))
            values.update(zip((self.free[n].scalar for n in angles), correlation, strict=True))
        return values

    def jacobian(self, coordinates: Floats) -> Floats:
        """Return the derivatives of `values`, with a column for each coordinate."""
        pairs = zip(self.free, coordinates, strict=True)
        found = np.diag([parameter.derivative(float(x)) for parameter, x in pairs])
        if angles := self._angles:
            scalars = [self.free[n].scalar for n in angles]
            found[angles] = differences(
                lambda x: np.array(list(map(self.values(x).get, scalars))),
                coordinates,
                self.bounds,
                central=True,
            ).T
        return found

    def at(self, coordinates: Floats) -> tuple[Model, Nugget]:
        """Return the nearest valid model at these coordinates, and the nugget."""
        values = self.values(coordinates)
        for follower, leader in self.ties.items():
            values[follower] = values.get(leader, value_of(leader, self.model, self._nugget))
        own, nugget = split_nuggets(values, self._nugget)
        return self.sills.applied(coordinates, nearest_valid(self.model, own)), nugget

    def clip(self, coordinates: Floats) -> Floats:
        """Return the nearest coordinates within `bounds`."""
        return coordinates.clip(*self.bounds.T)

    def projected(self, coordinates: Floats) -> Floats:
        """Return the coordinates of the nearest valid model."""
        found, angles = self.coordinates(*self.at(coordinates)), self._angles
        if angles and (self._correlated_shares(coordinates) >= 0).all():
            found[angles] = coordinates[angles]  # they are all valid, and need not be unique
        return np.where(self.sills.used, coordinates, found)

    def with_fixed(self, scalars: Collection[ScalarParameter], at: Floats) -> "FreeParameters":
        """Return a copy in which `scalars` are also fixed, at the coordinates `at`."""
        other = copy.copy(self)
        other.model, other._nugget = self.at(at)
        other.free = [parameter for parameter in self.free if parameter.scalar not in scalars]
        other.sills = self.sills.among([parameter.scalar for parameter in other.free])
        return other

    @property
    def bounds(self) -> Floats:
        """The lower and upper bound of each coordinate, of shape (coordinates, 2)."""
        own = np.reshape([parameter.bounds for parameter in self.free], (-1, 2))
        return np.where(self.sills.used[:, None], [-_MOST_SILL, _MOST_SILL], own)

    @property
    def _angles(self) -> list[int]:
        """The places of the nuggets' correlations, if all are free, and otherwise none."""
        found = [n for n, parameter in enumerate(self.free) if parameter.is_correlation]
        return found if len(found) == len(self._nugget.correlation) else []

    def _correlated_shares(self, coordinates: Floats) -> Floats:
        """What multiplies the angles' correlations. A nugget's least part is independent."""
        shares = np.ones(self.model.p)
        for parameter, x in zip(self.free, coordinates, strict=True):
            if parameter.is_nugget:
                shares[parameter.scalar.index] = x / math.hypot(x, _LEAST_NUGGET)
        return MOST_CORRELATION * np.outer(shares, shares)
