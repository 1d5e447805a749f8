"""What every model family provides."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Array, Complexes, Floats
from cofield.checks import finite_array, is_list, show
from cofield.errors import CofieldError
from cofield.lazy import cached_property, without_cached
from cofield.models import inversion
from cofield.models.noise import Noise
from cofield.models.parameters import Parameter, scaled
from cofield.models.point_law import Moments, PointLaw
from cofield.models.site_pairs import SitePairs
from cofield.models.tuning import Knob, Switch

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

    d: int = 2

    def __post_init__(self) -> None:
        if isinstance(self.d, bool) or not np.isscalar(self.d) or self.d not in (1, 2):
            raise CofieldError(f"d must be 1 or 2, not {show(self.d)}.")
        self._set("d", int(self.d))
        p = self._count_fields()
        optional = {f.name for f in dataclasses.fields(self) if f.default == ()}
        for parameter in self.parameters:
            value = getattr(self, parameter.key)
            if parameter.key in optional and is_list(value) and len(value) == 0:
                value = self._default(parameter.key, p)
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

    def covariance(self, lags: ArrayLike, direction: float = 0.0) -> Floats:
        """C_ij(h) = cov(x_i(s), x_j(s + h)), of shape (…, p, p), for h along `direction`."""
        h = finite_array("lags", lags)
        values = self._covariance(self._along(h, direction)) + self.constant_covariance
        return values.reshape((*h.shape, self.p, self.p))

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
        return np.asarray(self._totals @ self.driving_noise.constant_covariance @ self._totals.T)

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

    @abstractmethod
    def formulas(self) -> tuple[str, ...]:
        """The equations in force, in LaTeX, with symbols for the parameters."""

    def _repr_latex_(self) -> str:
        return "$$" + r"\qquad ".join(self.formulas()) + "$$"

    def rescaled(self, factor: float) -> Self:
        """The same fields, in coordinates that are `factor` times these."""
        return self.replace(**self._rescaled_parameters(factor))

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        lengths = [parameter for parameter in self.parameters if parameter.length_power]
        return {q.key: scaled(getattr(self, q.key), factor**q.length_power) for q in lengths}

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
        raise CofieldError(f"A {type(self).__name__} cannot change its number of fields.")

    @classmethod
    def resembling(cls, other: "Model") -> Self:
        """A model of this family with about the scales of `other`."""
        raise CofieldError(f"A {cls.__name__} cannot be made from another model.")

    def knobs(self, size: float, form: str) -> Iterator[Knob]:
        """The numbers worth tuning within `form`, on a region `size` across."""
        yield from ()

    def switches(self) -> Iterator[Switch]:
        """The choices of structure that this family has, beyond its `forms`."""
        yield from ()

    def knob_value(self, knob: Knob) -> float:
        """Where `knob` stands."""
        values = getattr(self, knob.parameter.key)
        return 0.0 if values is None else float(np.array(values, dtype=float)[knob.index])

    def turned(self, knob: Knob, value: object) -> Self:
        """A validated copy with `knob` set to `value`."""
        return self.tuned({knob: value})

    def tuned(self, values: Mapping[Knob, object]) -> Self:
        """A validated copy with several knobs set at once."""
        return self.replace(**self._changes(values))

    def steered(self, values: Mapping[Knob, float]) -> Self:
        """Like `tuned`, but the nearest valid model where the family can find one."""
        return self.tuned(values)

    def amplified(self, factors: Floats) -> Self:
        """The same fields, each multiplied by its factor."""
        raise CofieldError(f"A {type(self).__name__} cannot change the scale of its fields.")

    def between(self, i: int, j: int, pairs: SitePairs) -> Floats:
        """The covariance of field i at the first sites with field j at the second."""
        lags = pairs.second.flat - pairs.first.flat[:, None]
        values = self._covariance(lags.reshape(-1, self.d))[:, i, j].reshape(lags.shape[:2])
        return np.asarray(values + self.constant_covariance[i, j])

    def _changes(self, values: Mapping[Knob, object]) -> dict[str, Any]:
        keys = {knob.parameter.key for knob in values}
        arrays = {key: np.array(getattr(self, key), dtype=object) for key in keys}
        for knob, value in values.items():
            arrays[knob.parameter.key][... if knob.shared else knob.index] = value
        return {key: array.tolist() for key, array in arrays.items()}

    def _count_fields(self) -> int:
        first = self.parameters[0]
        return first.count_fields(getattr(self, first.key), MAX_FIELDS)

    def _default(self, key: str, p: int) -> object:
        """The value of a parameter that was left out. Earlier parameters are validated by now."""
        raise KeyError(key)

    @abstractmethod
    def _spectrum(self, omega: Floats) -> Array:
        """S at the rows of `omega`."""

    @abstractmethod
    def _covariance(self, lags: Floats) -> Floats:
        """C at the rows of `lags`, less `constant_covariance`."""

    @property
    @abstractmethod
    def _ranges(self) -> Floats: ...

    @property
    @abstractmethod
    def _totals(self) -> Floats:
        """The integral of the kernel from noise k to field i."""

    @cached_property
    def _law(self) -> PointLaw:
        return PointLaw.gaussian(self.driving_noise, self._colocated_covariance)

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
