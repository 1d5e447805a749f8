"""One entry of a parameter, and how to read it from a model and set it."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.parameters import Parameter, pairs
from cofield.models.stationary.multivariate_matern import CROSS_KAPPA, CROSS_NU, MultivariateMatern
from cofield.models.sum import Sum
from cofield.notation import scale_mark


@dataclass(frozen=True)
class ScalarParameter:
    """One number of a model, such as κ₂₁."""

    parameter: Parameter
    index: tuple[int, ...]
    scale: float
    """Its typical value if `log`, and otherwise a typical change."""
    log: bool = False
    """Whether it is estimated on the log scale."""
    search: tuple[float, float] = dataclasses.field(default=(1 / 3000, 3000), compare=False)
    """If `log`, the least and greatest multiples of `scale` that a fit tries."""
    shared: bool = False
    """Whether it stands for every entry of its parameter at once."""
    fixed: bool = False
    """Whether a fit leaves it alone unless it is freed."""
    tied_to: str = ""
    """The name of the parameter that a fit keeps it equal to unless it is freed."""
    part: int | None = None
    """The part of a sum that it belongs to, counted from 0."""

    @cached_property
    def name(self) -> str:
        """A stable identifier, such as kappa.2.1, or scale2.kappa.1 in a sum."""
        own = ".".join([self.parameter.key, *(str(i + 1) for i in self.index)])
        return own if self.part is None else f"scale{self.part + 1}.{own}"

    @cached_property
    def within_part(self) -> "ScalarParameter":
        """The same number, as a parameter of the part that holds it."""
        return self if self.part is None else dataclasses.replace(self, part=None)

    def is_named(self, name: str) -> bool:
        """Whether `name` is its name or the start of it. The scale may be left out."""
        words, own = str(name).lower().split("."), self.within_part.name.lower().split(".")
        if self.part is not None:
            words = words[words[0] == f"scale{self.part + 1}" :]
            if self.shared and len(words) == len(own):  # it is that of every field
                return words[0] == own[0]
        return words == own[: len(words)]

    @property
    def label(self) -> str:
        """Its symbol, such as κ₂₁."""
        own = self.parameter.symbol if self.shared else self.parameter.label(self.index)
        return own if self.part is None else own + scale_mark(self.part)

    @property
    def couples_fields(self) -> bool:
        """Whether it belongs to the dependence between fields."""
        across = self.parameter.shape.startswith("matrix") and self.index[0] != self.index[1]
        return across or self.parameter.shape in ("pair", "field point")


def parameter_value(model: Model, scalar: ScalarParameter) -> float:
    """The value of `scalar` in `model`."""
    if isinstance(model, Sum) and scalar.part is not None:
        return parameter_value(model.parts[scalar.part], scalar.within_part)
    owner: object = model
    index = scalar.index
    if isinstance(model, MultivariateMatern) and scalar.parameter in (CROSS_KAPPA, CROSS_NU):
        matrix = model.kappa_matrix if scalar.parameter == CROSS_KAPPA else model.nu_matrix
        return float(matrix[1, 0])  # the entry itself may be None, which means a default
    if isinstance(model, Conditional) and scalar.parameter not in model.parameters:
        owner, index = next(link for link in model.edges if link.index == index[:2]), index[2:]
    values = getattr(owner, scalar.parameter.key)
    return 0.0 if values is None else float(np.array(values, dtype=float)[index])


def with_values(model: Model, values: Mapping[ScalarParameter, object]) -> Model:
    """A validated copy of `model` with these values."""
    if isinstance(model, Sum):
        return _by_part(model, values, with_values)
    return model.replace(**_arguments(model, values))


def nearest_valid(model: Model, values: Mapping[ScalarParameter, float]) -> Model:
    """Like `with_values`, but moved back to a valid model where the family's bounds are known."""
    if isinstance(model, Sum):
        return _by_part(model, values, nearest_valid)
    changes = _arguments(model, values)
    if not isinstance(model, MultivariateMatern):
        return model.replace(**changes)
    rho = changes.pop("rho", model.rho)
    loose = model.replace(**changes, rho=())
    least = [(loose.nu[i] + loose.nu[j]) / 2 for i, j in pairs(model.p)]
    cross_nu = [nu and max(nu, low) for nu, low in zip(loose.cross_nu, least, strict=True)]
    return (loose.replace(cross_nu=cross_nu) if any(cross_nu) else loose).with_nearest_rho(rho)


def _by_part(
    model: Sum, values: Mapping[ScalarParameter, Any], change: Callable[[Model, Any], Model]
) -> Sum:
    """Apply `change` to each part whose values differ. The others keep their cached curves."""
    parts = list(model.parts)
    for n, part in enumerate(parts):
        own = {scalar.within_part: value for scalar, value in values.items() if scalar.part == n}
        if any(value != parameter_value(part, scalar) for scalar, value in own.items()):
            parts[n] = _changed(change, part, tuple(own.items()))
    shared = {scalar: value for scalar, value in values.items() if scalar.part is None}
    return model.replace(parts=parts, **_arguments(model, shared))


@functools.lru_cache(maxsize=16)
def _changed(
    change: Callable[[Model, Any], Model], part: Model, values: tuple[tuple[Any, Any], ...]
) -> Model:
    """A gradient moves one part at a time, and asks for the same other parts again and again."""
    return change(part, dict(values))


def _arguments(model: Model, values: Mapping[ScalarParameter, object]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for scalar, value in values.items():
        key, index = scalar.parameter.key, scalar.index
        if isinstance(model, Conditional) and scalar.parameter not in model.parameters:
            changes["links"] = [
                dataclasses.replace(link, **{key: _put(getattr(link, key), index[2:], value)})
                if link.index == index[:2]
                else link
                for link in changes.get("links", model.edges)
            ]
        else:
            entries = changes.get(key, getattr(model, key))
            changes[key] = _put(entries, ... if scalar.shared else index, value)
    return changes


def _put(entries: object, index: Any, value: object) -> Any:
    array = np.array(entries, dtype=object)
    array[index] = value
    return array.tolist()
