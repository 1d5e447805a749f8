"""What every model family provides."""

import dataclasses
import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Array, Complexes, Floats
from cofield.checks import finite_array, is_list, show
from cofield.errors import CofieldError
from cofield.lazy import cached_property, without_cached
from cofield.models.noise.types import Noise
from cofield.models.parameters import Parameter, multiplied, pairs
from cofield.models.theory import inversion
from cofield.models.theory.marginal_law import MarginalLaw, Moments
from cofield.models.theory.ranges import ranges_from
from cofield.models.theory.sites import SitePairs

if TYPE_CHECKING:
    from cofield.models.spde.base import SpdeModel

MAX_FIELDS = 100


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A frozen, validated description of p random fields in d dimensions.

    Its methods give the stationary theory, with no mesh. Fields are counted from 0.
    """

    family: ClassVar[str]
    title: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    """The numeric parameters; the first one's length sets the number of fields."""
    forms: ClassVar[tuple[str, ...]] = ()
    """Named restrictions of the family, such as triangular and full."""

    formula: ClassVar[str] = r"C_{ij}(h) = \text{cov}(x_i(s), x_j(s+h))"
    """The family's definition in LaTeX, which the page shows above the views."""

    d: int = 2

    def __post_init__(self) -> None:
        _check_family(type(self))
        if isinstance(self.d, bool) or not np.isscalar(self.d) or self.d not in (1, 2):
            raise CofieldError(f"d must be 1 or 2, not {show(self.d)}.")
        self._set("d", int(self.d))
        p = self._count_fields()
        optional = {f.name for f in dataclasses.fields(self) if f.default == ()}
        for parameter in self.parameters:
            value = getattr(self, parameter.key)
            if parameter.key in optional and is_list(value) and len(value) == 0:
                value = self._default(parameter, p)
            self._set(parameter.key, parameter.validated(value, p, self.d))

    def __getstate__(self) -> dict[str, Any]:
        return without_cached(self)

    @property
    def p(self) -> int:
        """The number of fields."""
        return len(getattr(self, self.parameters[0].key))

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def spectrum(self, wavenumbers: ArrayLike, direction: float = 0.0) -> Array:
        """S_ij, of shape (…, p, p), where C(h) = ∫ S(k) exp(i k·h) dk. Complex if asymmetric.

        In the plane, the wavenumbers run along `direction`, in radians from the first axis.
        """
        k = finite_array("wavenumbers", wavenumbers)
        values = self._spectrum(self._along(k, direction)).reshape((*k.shape, self.p, self.p))
        return values.real if self.symmetric else values

    def root(self, omega: Floats) -> Complexes:
        """A square root L of the spectrum at the rows of `omega`, of shape (len(omega), p, p)."""
        values, vectors = np.linalg.eigh(self._spectrum(omega) * (2 * math.pi) ** self.d)
        root = vectors.conj() * np.sqrt(values.clip(0))[:, None] @ vectors.transpose(0, 2, 1)
        return np.asarray(root, np.complex128)

    def covariance(self, lags: ArrayLike, direction: float = 0.0) -> Floats:
        """C_ij(h) = cov(x_i(s), x_j(s + h)), of shape (…, p, p), for h along `direction`."""
        h = finite_array("lags", lags)
        values = self._covariance(self._along(h, direction)) + self.constant_covariance
        return values.reshape((*h.shape, self.p, self.p))

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        """The covariance of field i at the first sites with field j at the second."""
        lags = pairs.second.flat - pairs.first.flat[:, None]
        values = self._covariance(lags.reshape(-1, self.d))[:, i, j].reshape(lags.shape[:2])
        return np.asarray(values + self.constant_covariance[i, j])

    @property
    def offset(self) -> Floats:
        """The longest displacement between what two fields share, as a vector."""
        return np.zeros(self.d)

    @property
    def direction(self) -> float:
        """The angle of `offset` from the first axis, within ±π/2: where asymmetry shows best."""
        x, y = (*self.offset, 0.0)[:2]
        return float(np.arctan2(y * np.copysign(1, x), abs(x))) + 0.0

    @property
    def elongation(self) -> float:
        """How much longer than `ranges` the longest direction's are, and shorter the shortest's."""
        return 1.0

    @property
    def symmetric(self) -> bool:
        """Whether C(h) = C(−h) for all lags."""
        return not self.offset.any()

    @property
    def stationary(self) -> bool:
        """If not, the theory here is that of `local(0)`."""
        return True

    def local(self, position: float) -> Self:
        """The stationary model at `position`, which runs from −1 to 1 across the region."""
        return self

    @cached_property
    def driving_noise(self) -> Noise:
        """The noise e, before any mixing."""
        return Noise.of_type("gaussian", "nig", [0.0] * self.p, [None] * self.p)

    @cached_property
    def constant_covariance(self) -> Floats:
        """The covariance of the random level that skewed G1 and G2 noise give a field."""
        return np.zeros((self.p, self.p))

    @property
    def spde(self) -> "SpdeModel | None":
        """The SPDE that the fields solve, which gives them a sparse form on a mesh, if any."""
        return None

    def ranges(self) -> Floats:
        """Each field's correlation range: √(8ν)/κ, or where the correlation falls to 0.14."""
        return self._ranges.copy()

    def sd(self) -> Floats:
        """Each field's standard deviation."""
        return np.sqrt(np.diag(self._colocated_covariance))

    def correlation(self, lags: ArrayLike | None = None, direction: float = 0.0) -> Floats:
        """The covariance over the standard deviations; by default the co-located correlation."""
        covariance = (
            self._colocated_covariance if lags is None else self.covariance(lags, direction)
        )
        return covariance / np.outer(self.sd(), self.sd())

    def moments(self) -> tuple[Moments, ...]:
        """Each field's standard deviation, skewness and excess kurtosis."""
        return self._law.moments()

    def characteristic_function(self, u: ArrayLike) -> Complexes:
        """E exp(i u·x) at one site, for `u` of shape (…, p)."""
        points = finite_array("u", u)
        if points.shape[-1:] != (self.p,):
            raise CofieldError(f"Expected u of shape (…, {self.p}), got {points.shape}.")
        exponents = self._law.log_characteristic(points.reshape(-1, self.p))
        return np.exp(exponents).reshape(points.shape[:-1])

    def density(self, x: ArrayLike, field: int, *, resolution: float = 0.0) -> Floats:
        """The density of one field at `x`. Peaks narrower than `resolution` are smoothed."""
        return inversion.density(self._law, self._field(field), finite_array("x", x), resolution)

    def joint_density(
        self, x: ArrayLike, y: ArrayLike, fields: tuple[int, int] = (0, 1), *, shear: float = 0.0
    ) -> Floats:
        """The density of two fields at one site, of shape (len(y), len(x)), made for pictures.

        It is taken at (x, y + `shear` x), so that a grid can follow a narrow ridge.
        """
        first, second = (self._field(field) for field in fields)
        if first == second:
            raise CofieldError("A joint density needs two different fields.")
        axes = finite_array("x", x).ravel(), finite_array("y", y).ravel()
        return inversion.joint_density(self._law, (first, second), *axes, shear)

    def rescaled(self, factor: float) -> Self:
        """The same fields, in coordinates that are `factor` times these."""
        return self.replace(**self._rescaled_parameters(factor))

    def scaled(self, factors: Floats) -> Self:
        """The same fields, each multiplied by its factor."""
        if not (keys := [q.key for q in self.parameters if q.amplitude]):
            raise CofieldError(f"A {type(self).__name__} cannot change the scale of its fields.")
        return self.replace(**{key: (np.transpose(getattr(self, key)) * factors).T for key in keys})

    def with_noise(self, noise: str, mixing: str | None = None) -> Self:
        """This model under other noise, in the families that have a choice of it."""
        raise CofieldError(
            f"The family {self.family} is Gaussian; matern_spde and system take other noise."
        )

    @property
    def form(self) -> str:
        """The narrowest of `forms` that this model belongs to."""
        return ""

    def with_form(self, form: str) -> Self:
        """A similar model of another of `forms`."""
        return self

    def with_dimension(self, d: int) -> Self:
        """The like of this model in `d` dimensions."""
        points = [q.key for q in self.parameters if q.shape.endswith("point")]
        padded = {key: np.insert(getattr(self, key), self.d, 0, axis=-1) for key in points}
        return self.replace(d=d, **{key: values[..., :d] for key, values in padded.items()})

    def with_fields(self, p: int) -> Self:
        """The first `p` fields of this model, with new ones added in the likeness of the last."""
        return self.replace(**self._resized_parameters(p))

    @classmethod
    def resembling(cls, other: "Model") -> Self:
        """A model of this family with about the scales of `other`."""
        required = {f.name for f in dataclasses.fields(cls) if f.default is dataclasses.MISSING}
        if required - {q.key for q in cls.parameters}:
            raise CofieldError(f"A {cls.__name__} cannot be made from another model.")
        values: dict[str, Any] = {}
        for q in cls.parameters:
            if q.shape == "pair" and (q.low, q.high) == (-1, 1):
                values[q.key] = [round(other.correlation()[at], 2) for at in pairs(other.p)]
            elif q.key in required:
                values[q.key] = np.full(q.array_shape(other.p, other.d), q.default or 1).tolist()
        unit = cls(d=other.d, **values)
        model = unit.rescaled(float(np.exp(np.log(other.ranges() / unit.ranges()).mean())))
        return model.scaled(other.sd() / model.sd())

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        lengths = [parameter for parameter in self.parameters if parameter.length_power]
        return {q.key: multiplied(getattr(self, q.key), factor**q.length_power) for q in lengths}

    def _resized_parameters(self, p: int) -> dict[str, Any]:
        return {q.key: q.for_fields(getattr(self, q.key), p) for q in self.parameters}

    def _count_fields(self) -> int:
        first = self.parameters[0]
        return first.count_fields(getattr(self, first.key), MAX_FIELDS)

    def _default(self, parameter: Parameter, p: int) -> object:
        """The value of a parameter that was left out. Earlier parameters are validated by now."""
        entry = None if parameter.nullable else parameter.default
        return np.full(parameter.array_shape(p, self.d), entry)

    def _spectrum(self, omega: Floats) -> Array:
        """S at the rows of `omega`, of shape (len(omega), p, p). A family gives this or `root`."""
        root = self.root(omega)
        power = root.conj() @ self.driving_noise.white_covariance @ root.transpose(0, 2, 1)
        return np.asarray(power / (2 * math.pi) ** self.d)

    @abstractmethod
    def _covariance(self, lags: Floats) -> Floats:
        """C at the rows of `lags`, of shape (len(lags), p, p), less `constant_covariance`."""

    @cached_property
    def _ranges(self) -> Floats:
        return self._numerical_ranges(1e-10, 1e12)

    def _numerical_ranges(self, low: float, high: float) -> Floats:
        """The ranges along `offset`, given lengths safely below and above them all."""
        radii = np.geomspace(low, high, math.ceil(math.log(high / low) / 0.2))
        covariance = self._covariance(self._along(np.r_[0, radii], self.direction))
        variances = np.einsum("nii->ni", covariance)
        return ranges_from(radii, variances[1:] / variances[0])

    @cached_property
    def _law(self) -> MarginalLaw:
        return MarginalLaw.gaussian(self.driving_noise, self._colocated_covariance)

    def _along(self, lengths: Floats, direction: float) -> Floats:
        angle = float(finite_array("direction", direction))
        return np.outer(lengths, [np.cos(angle), np.sin(angle)] if self.d == 2 else [1.0])

    @cached_property
    def _colocated_covariance(self) -> Floats:
        return self.covariance(0.0)

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _field(self, field: int) -> int:
        if field not in range(self.p):
            raise CofieldError(f"field must be from 0 to {self.p - 1}, not {show(field)}.")
        return int(field)


def shared_arguments(model: Model, base: type) -> dict[str, Any]:
    """The arguments of `model` that every model of the class `base` takes."""
    fields = dataclasses.fields(base if isinstance(model, base) else Model)
    return {field.name: getattr(model, field.name) for field in fields}


@functools.cache
def _check_family(family: type[Model]) -> None:
    """Raise TypeError, as a missing abstract method does, if a subclass lacks anything else."""
    missing = [f"`{key}`" for key in ("family", "title", "parameters") if not hasattr(family, key)]
    if family._spectrum is Model._spectrum and family.root is Model.root:
        missing.append("the method `_spectrum` or `root`")
    fields = {field.name for field in dataclasses.fields(family)}
    keys = [q.key for q in getattr(family, "parameters", ())]
    missing += [f"a dataclass field `{key}`" for key in keys if key not in fields]
    if missing:
        raise TypeError(f"The family {family.__name__} must define {', '.join(missing)}.")
