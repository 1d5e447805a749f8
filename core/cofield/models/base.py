"""What every model family provides."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Array, Complexes, Floats
from cofield.checks import finite_array, is_list, show
from cofield.errors import CofieldError
from cofield.lazy import cached_property, without_cached
from cofield.models.noise.types import MixingName, Noise, NoiseName
from cofield.models.parameters import Parameter, multiplied, pairs
from cofield.models.theory import inversion
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.marginal_law import MarginalLaw, Moments
from cofield.models.theory.ranges import ranges_from
from cofield.models.theory.sites import SitePairs

if TYPE_CHECKING:
    from cofield.models.spde.base import SpdeModel

MAX_FIELDS = 100
_PARAMETERS = re.compile(r"Parameters\n-+((?:\n.+)+)")
_ENTRY = re.compile(r"\n\S.*(?:\n .+)*")


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """The base of all families: a frozen, validated description of p fields in d dimensions.

        C_ij(h) = cov(x_i(s), x_j(s + h)) = ∫ S_ij(k) exp(i k·h) dk

    The methods give this stationary theory, with no mesh, and count fields from 0. Lengths are in
    the unit of the coordinates. `Field` puts a model on a mesh, and `fit` estimates one.

    Parameters
    ----------
    d : {1, 2}, default 2
        The dimension of space. The sphere has d = 2.

    Attributes
    ----------
    family : str
        The family's name in model files, such as "matern_spde".
    title : str
        The family's name on the page.
    parameters : tuple of Parameter
        The declarations of the numeric arguments. The first one's length sets the number of fields.
    forms : tuple of str
        Named restrictions of the family, such as "triangular" and "full".

    Notes
    -----
    A new family is a subclass with the decorator ``@dataclass(frozen=True, kw_only=True)``. It must
    define the following, or making a model raises a TypeError that names what is missing:

    - `family`, `title` and `parameters`, with a dataclass field for each `Parameter`;
    - `_covariance(lags)`, which takes lags of shape (m, d) to C, of shape (m, p, p);
    - `_spectrum(omega)`, which does the same for S, or else its square root `root(omega)`.

    Everything else has a default. The ranges are found numerically from the covariance. `rescaled`,
    `scaled`, `with_fields` and `resembling` follow from the declarations, so mark each length with
    `length_power`, the standard deviations with `amplitude`, and positive values with `log`. The
    declarations also give the parameters of a fit and the sliders (see `models/tuning`), and the
    page shows `formula` (see `models/latex.py`). Override `offset` if C(h) ≠ C(−h), and
    `covariance_at` for faster fits. List the family in `models/families.py` to offer it in model
    files, in the commands and on the page.
    """

    family: ClassVar[str]
    title: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    forms: ClassVar[tuple[str, ...]] = ()

    formula: ClassVar[str] = r"C_{ij}(h) = \text{cov}(x_i(s), x_j(s+h))"
    """The family's definition in LaTeX, which the page shows above the views."""

    d: int = 2

    def __init_subclass__(cls) -> None:
        """Add the inherited arguments to the docstring's Parameters, so that `help` shows all."""
        sections = (_PARAMETERS.search(inspect.getdoc(base) or "") for base in cls.__bases__)
        entries = [entry for found in sections if found for entry in _ENTRY.findall(found[1])]
        if cls.__doc__:
            own, shared = inspect.cleandoc(cls.__doc__), "".join(dict.fromkeys(entries))
            cls.__doc__ = _PARAMETERS.sub(lambda found: found[0] + shared, own)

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
        """Copy the model with some arguments changed.

        Parameters
        ----------
        **changes : dict
            New values for any of the family's arguments.

        Returns
        -------
        Model
            A validated model of the same family.

        Examples
        --------
        >>> import cofield
        >>> cofield.MaternSPDE(sigma=[1], kappa=[0.5]).replace(sigma=[3]).sigma
        (3.0,)
        """
        return dataclasses.replace(self, **changes)

    def spectrum(self, wavenumbers: ArrayLike, direction: float = 0.0) -> Array:
        """Compute the spectral density S(k), where C(h) = ∫ S(k) exp(i k·h) dk.

        Parameters
        ----------
        wavenumbers : array_like, shape (…)
            The length of k, in radians per unit length. A negative value reverses the direction.
        direction : float, default 0.0
            The direction of k in the plane, in radians from the first axis.

        Returns
        -------
        ndarray, shape (…, p, p)
            S_ij(k). It is real if the model is `symmetric`, and otherwise complex.
        """
        k = finite_array("wavenumbers", wavenumbers)
        values = self._spectrum(self._along(k, direction)).reshape((*k.shape, self.p, self.p))
        return values.real if self.symmetric else values

    def root(self, omega: Floats) -> Complexes:
        """Compute a square root L of the spectrum: S = conj(L) Σ_e Lᵀ / (2π)^d.

        L filters the noises, whose covariance per unit volume is Σ_e, into the fields.

        Parameters
        ----------
        omega : ndarray, shape (m, d)
            Wave vectors, in radians per unit length.

        Returns
        -------
        complex ndarray, shape (m, p, p)
            L_ik, from noise k to field i.
        """
        values, vectors = np.linalg.eigh(self._spectrum(omega) * (2 * math.pi) ** self.d)
        root = vectors.conj() * np.sqrt(values.clip(0))[:, None] @ vectors.transpose(0, 2, 1)
        return np.asarray(root, np.complex128)

    def covariance(self, lags: ArrayLike, direction: float = 0.0) -> Floats:
        """Compute the covariance C_ij(h) = cov(x_i(s), x_j(s + h)).

        Parameters
        ----------
        lags : array_like, shape (…)
            The length of h, in the unit of the coordinates. A negative lag reverses the direction.
        direction : float, default 0.0
            The direction of h in the plane, in radians from the first axis.

        Returns
        -------
        ndarray, shape (…, p, p)
            C_ij at each lag.

        Examples
        --------
        >>> import cofield
        >>> model = cofield.MultivariateMatern(sigma=[2], kappa=[1], nu=[0.5])
        >>> model.covariance([0, 1])[:, 0, 0].round(3)  # 4 exp(−h)
        array([4.   , 1.472])
        """
        h = finite_array("lags", lags)
        values = self._covariance(self._along(h, direction)) + self.constant_covariance
        return values.reshape((*h.shape, self.p, self.p))

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        """Compute one block of the covariance matrix of observations.

        Parameters
        ----------
        i, j : int
            The fields at the first and at the second sites.
        pairs : SitePairs
            Two sets of sites, of m and n sites.

        Returns
        -------
        ndarray, shape (m, n)
            The covariance of field i at each first site with field j at each second site.
        """
        values = self._covariance(pairs.lags.reshape(-1, self.d))[:, i, j].reshape(pairs.shape)
        return np.asarray(values + self.constant_covariance[i, j])

    def radial_components(self) -> list[RadialComponent] | None:
        """Write the covariance as a sum of functions of distance, which makes fits much faster.

        Returns
        -------
        list of RadialComponent or None
            The terms, whose number depends only on the model's structure; None if there are none.
        """
        return None

    @property
    def offset(self) -> Floats:
        """The longest shift between correlated parts of two fields, as a vector of shape (d,)."""
        return np.zeros(self.d)

    @property
    def direction(self) -> float:
        """The direction in which a shift or an anisotropy shows best, in radians within ±π/2."""
        x, y = (*self.offset, 0.0)[:2]
        return float(np.arctan2(y * np.copysign(1, x), abs(x))) + 0.0

    @property
    def elongation(self) -> float:
        """The range along the long axis divided by the value of `ranges`; 1 if isotropic."""
        return 1.0

    @cached_property
    def symmetric(self) -> bool:
        """Whether C(h) = C(−h) for all lags."""
        return not self.offset.any()

    @property
    def stationary(self) -> bool:
        """Whether the parameters are constant in space. If not, the methods describe `local(0)`."""
        return True

    def local(self, position: float) -> Self:
        """Give the stationary model that has this model's parameters at one place.

        Parameters
        ----------
        position : float
            The place, which runs from −1 to 1 across the region along `trend_angle`.

        Returns
        -------
        Model
            A stationary model of the same family. A stationary model returns itself.
        """
        return self

    @cached_property
    def driving_noise(self) -> Noise:
        """The noise e, before any mixing."""
        return Noise.of_type("gaussian", "nig", [0.0] * self.p, [None] * self.p)

    @cached_property
    def constant_covariance(self) -> Floats:
        """The covariance, of shape (p, p), of the random level that skewed G1 and G2 noise add."""
        return np.zeros((self.p, self.p))

    @property
    def spde(self) -> SpdeModel | None:
        """The SPDE that the fields solve, which gives them a sparse form on a mesh, if any."""
        return None

    def ranges(self) -> Floats:
        """Compute each field's correlation range.

        It is √(8ν)/κ in the Matérn families (Lindgren, Rue and Lindström 2011). Otherwise it is the
        last distance at which the size of the correlation falls to 0.14, which is the same distance
        for a Matérn field with ν = 1.

        Returns
        -------
        ndarray, shape (p,)
            The ranges, in the unit of the coordinates.
        """
        return self._ranges.copy()

    def sd(self) -> Floats:
        """Compute each field's standard deviation, √C_ii(0).

        Returns
        -------
        ndarray, shape (p,)
            The standard deviations, in the units of the fields.
        """
        return np.sqrt(self._colocated_covariance.diagonal())

    def correlation(self, lags: ArrayLike | None = None, direction: float = 0.0) -> Floats:
        """Compute the correlation C_ij(h) / √(C_ii(0) C_jj(0)).

        Parameters
        ----------
        lags : array_like, shape (…), optional
            Signed lengths of h. By default h = 0, which gives the co-located correlation.
        direction : float, default 0.0
            The direction of h in the plane, in radians from the first axis.

        Returns
        -------
        ndarray, shape (…, p, p)
            The correlations; of shape (p, p) if no lags are given.
        """
        covariance = (
            self._colocated_covariance if lags is None else self.covariance(lags, direction)
        )
        return covariance / np.outer(self.sd(), self.sd())

    def moments(self) -> tuple[Moments, ...]:
        """Compute each field's standard deviation, skewness and excess kurtosis.

        Returns
        -------
        tuple of Moments
            One for each field.
        """
        return self._law.moments()

    def characteristic_function(self, u: ArrayLike) -> Complexes:
        """Compute E exp(i u·x) for the fields x at one site (Bolin and Wallin 2020).

        Parameters
        ----------
        u : array_like, shape (…, p)
            The arguments, in the inverse units of the fields.

        Returns
        -------
        complex ndarray, shape (…)
            The value at each u.
        """
        points = finite_array("u", u)
        if points.shape[-1:] != (self.p,):
            raise CofieldError(f"Expected u of shape (…, {self.p}), got {points.shape}.")
        exponents = self._law.log_characteristic(points.reshape(-1, self.p))
        return np.exp(exponents).reshape(points.shape[:-1])

    def density(self, x: ArrayLike, field: int, *, resolution: float = 0.0) -> Floats:
        """Compute one field's marginal density, by inverting its characteristic function.

        Parameters
        ----------
        x : array_like, shape (…)
            Values of the field.
        field : int
            The field, counted from 0.
        resolution : float, default 0.0
            Peaks narrower than this, in the unit of the field, are smoothed.

        Returns
        -------
        ndarray, shape (…)
            The density at each x.
        """
        return inversion.density(self._law, self._field(field), finite_array("x", x), resolution)

    def joint_density(
        self, x: ArrayLike, y: ArrayLike, fields: tuple[int, int] = (0, 1), *, shear: float = 0.0
    ) -> Floats:
        """Compute the joint density of two fields at one site, to the accuracy of a plot.

        Parameters
        ----------
        x : array_like, shape (m,)
            Values of the first field.
        y : array_like, shape (n,)
            Values of the second field.
        fields : tuple of two int, default (0, 1)
            The two fields, counted from 0.
        shear : float, default 0.0
            The density is taken at (x, y + shear · x), so that the grid can follow a narrow ridge.

        Returns
        -------
        ndarray, shape (n, m)
            The density on the grid, with a row for each y.
        """
        first, second = (self._field(field) for field in fields)
        if first == second:
            raise CofieldError("A joint density needs two different fields.")
        axes = finite_array("x", x).ravel(), finite_array("y", y).ravel()
        return inversion.joint_density(self._law, (first, second), *axes, shear)

    def rescaled(self, factor: float) -> Self:
        """Express the same fields in another unit of length.

        Parameters
        ----------
        factor : float
            The new coordinates divided by the old: 1000 goes from kilometres to metres.

        Returns
        -------
        Model
            A model of the same family, whose ranges are `factor` times as large.
        """
        return self.replace(**self._rescaled_parameters(factor))

    def scaled(self, factors: Floats) -> Self:
        """Multiply each field by a constant.

        Parameters
        ----------
        factors : ndarray, shape (p,)
            A positive factor for each field.

        Returns
        -------
        Model
            A model of the same family, with the same correlations.
        """
        if not (keys := [q.key for q in self.parameters if q.amplitude]):
            raise CofieldError(f"A {type(self).__name__} cannot change the scale of its fields.")
        return self.replace(**{key: (np.transpose(getattr(self, key)) * factors).T for key in keys})

    def with_noise(self, noise: NoiseName, mixing: MixingName | None = None) -> Self:
        """Change the driving noise, and choose an η that gives tails of a similar weight.

        Parameters
        ----------
        noise : {"gaussian", "G1", "G2", "G3", "G4"}
            The type of noise (Bolin and Wallin 2020).
        mixing : {"nig", "gal", "t"}, optional
            The law of its random variance. By default the model's own, or "nig" if the new noise
            does not allow that.

        Returns
        -------
        Model
            A model of the same family.

        Raises
        ------
        CofieldError
            If the family is Gaussian only, as `Conditional` and `MultivariateMatern` are.
        """
        if str(noise).lower() == "gaussian":
            return self
        raise CofieldError(
            f"The family {self.family} is Gaussian; matern_spde and system take other noise."
        )

    @property
    def form(self) -> str:
        """The most restricted of `forms` that this model belongs to; "" if the family has none."""
        return ""

    def with_form(self, form: str) -> Self:
        """Give a similar model of another form.

        Parameters
        ----------
        form : str
            One of the family's `forms`.

        Returns
        -------
        Model
            A model of the same family; this one if it has that form already.
        """
        return self

    def with_dimension(self, d: int) -> Self:
        """Give a similar model on the line or in the plane.

        Parameters
        ----------
        d : {1, 2}
            The new dimension.

        Returns
        -------
        Model
            A model of the same family, with its shifts cut or padded to d coordinates.
        """
        points = [q.key for q in self.parameters if q.shape.endswith("point")]
        padded = {key: np.insert(getattr(self, key), self.d, 0, axis=-1) for key in points}
        return self.replace(d=d, **{key: values[..., :d] for key, values in padded.items()})

    def with_fields(self, p: int) -> Self:
        """Drop the last fields, or add fields that resemble the last one.

        Parameters
        ----------
        p : int
            The new number of fields.

        Returns
        -------
        Model
            A model of the same family with p fields.
        """
        return self.replace(**self._resized_parameters(p))

    @classmethod
    def resembling(cls, other: Model) -> Self:
        """Make a model of this family that resembles a model of any family.

        Parameters
        ----------
        other : Model
            The model to imitate.

        Returns
        -------
        Model
            A model with about the same ranges, standard deviations and co-located correlations.
        """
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
