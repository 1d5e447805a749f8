"""One entry of a parameter, and how to read it from a model and set it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.parameters import Parameter, pairs
from cofield.models.stationary.multivariate_matern import CROSS_KAPPA, CROSS_NU, MultivariateMatern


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

    @cached_property
    def name(self) -> str:
        """A stable identifier, such as kappa.2.1."""
        return ".".join([self.parameter.key, *(str(i + 1) for i in self.index)])

    @property
    def label(self) -> str:
        """Its symbol, such as κ₂₁."""
        return self.parameter.symbol if self.shared else self.parameter.label(self.index)

    @property
    def couples_fields(self) -> bool:
        """Whether it belongs to the dependence between fields."""
        across = self.parameter.shape.startswith("matrix") and self.index[0] != self.index[1]
        return across or self.parameter.shape in ("pair", "field point")


def parameter_value(model: Model, scalar: ScalarParameter) -> float:
    """The value of `scalar` in `model`."""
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
    return model.replace(**_arguments(model, values))


def nearest_valid(model: Model, values: Mapping[ScalarParameter, float]) -> Model:
    """Like `with_values`, but moved back to a valid model where the family's bounds are known."""
    changes = _arguments(model, values)
    if not isinstance(model, MultivariateMatern):
        return model.replace(**changes)
    rho = changes.pop("rho", model.rho)
    loose = model.replace(**changes, rho=())
    least = [(loose.nu[i] + loose.nu[j]) / 2 for i, j in pairs(model.p)]
    cross_nu = [nu and max(nu, low) for nu, low in zip(loose.cross_nu, least, strict=True)]
    return loose.replace(cross_nu=cross_nu).with_nearest_rho(rho)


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
