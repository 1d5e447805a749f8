"""Puts a model's fields in another order, with each parameter following its fields.

What the order itself means stays in place: a triangular system stays triangular, and a conditional
model keeps its graph. So the dependence between two fields turns round when they swap.
"""

import dataclasses
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.parameters import Parameter, multiplied, pairs
from cofield.models.spde.system import System
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum
from cofield.models.tuning.scalar import ScalarParameter


@singledispatch
def reordered(model: Model, order: Sequence[int]) -> Model:
    """Return the model in which field `order[i]` has become field i."""
    return model.replace(**_permuted(model, order))


@reordered.register
def _system(model: System, order: Sequence[int]) -> Model:
    values = _permuted(model, order)
    for i, j in pairs(model.p) if model.form == "triangular" else ():
        if order[i] < order[j]:
            for matrix in (values.get(q.key) for q in model.parameters if q.shape == "matrix"):
                if matrix is not None:
                    matrix[i][j], matrix[j][i] = matrix[j][i], matrix[i][j]
            # A coupling of a higher order than the field's own would make its variance infinite.
            values["alpha"][i][j] = min(values["alpha"][i][j], values["alpha"][i][i])
    return model.replace(**values)


@reordered.register
def _multivariate_matern(model: MultivariateMatern, order: Sequence[int]) -> Model:
    values = _permuted(model, order)
    values["shift"] = np.subtract(values["shift"], values["shift"][0]) + model.shift[0]
    return model.replace(**values)


@reordered.register
def _conditional(model: Conditional, order: Sequence[int]) -> Model:
    old, sigma, links = {link.index: link for link in model.edges}, model.sigma, []
    for link in model.edges:
        (child, parent), (i, j) = link.index, (order[n] for n in link.index)
        if (i, j) in old:
            new = old[i, j]
        elif (j, i) in old:
            new = dataclasses.replace(old[j, i], shift=multiplied(old[j, i].shift, -1))
        else:  # these two fields had no link, so this one is brought to their units
            units = sigma[i] / sigma[j] * sigma[parent] / sigma[child]
            new = dataclasses.replace(link, A=link.A * units)
        links.append(dataclasses.replace(new, parent=link.parent, child=link.child))
    return model.replace(**_permuted(model, order), links=links)


@reordered.register
def _sum(model: Sum, order: Sequence[int]) -> Model:
    return model.replace(parts=[reordered(part, order) for part in model.parts])


def reordered_scalars(
    before: Sequence[ScalarParameter], after: Sequence[ScalarParameter], order: Sequence[int]
) -> dict[ScalarParameter, ScalarParameter]:
    """Map the scalars of a model to those of the `reordered` one, where they have a counterpart."""
    position, by_name = (
        np.argsort(order).tolist(),
        {(s.part, s.parameter.key, s.index): s for s in after},
    )
    found = {}
    for scalar in before:
        shape, index = scalar.parameter.shape, scalar.index
        if scalar.shared or shape == "number":
            candidates = [index]
        elif shape == "pair":
            candidates = [(_pair(position, index[0]),)]
        elif shape.startswith("matrix"):
            i, j = position[index[0]], position[index[1]]
            candidates = [(i, j, *index[2:]), (j, i, *index[2:])]
        else:  # shifts are relative to the first field, so the old first one may stand in
            stand_ins = [0] if shape == "field point" else []
            candidates = [(position[i], *index[1:]) for i in (index[0], *stand_ins)]
        keys = [(scalar.part, scalar.parameter.key, candidate) for candidate in candidates]
        if matches := [by_name[key] for key in keys if key in by_name]:
            found[scalar] = matches[0]
    return found


def _permuted(model: Model, order: Sequence[int]) -> dict[str, Any]:
    return {q.key: _entries(q, getattr(model, q.key), order) for q in model.parameters}


def _entries(parameter: Parameter, value: Any, order: Sequence[int]) -> Any:
    if value is None or parameter.shape == "number":
        return value
    if parameter.shape == "pair":
        return [value[_pair(order, n)] for n in range(len(value))]
    if parameter.shape.startswith("matrix"):
        return [[value[i][j] for j in order] for i in order]
    return [value[i] for i in order]


def _pair(order: Sequence[int], n: int) -> int:
    """Return the number of the pair to which `order` takes the fields of pair n."""
    listed = pairs(len(order))
    low, high = sorted(order[i] for i in listed[n])
    return listed.index((high, low))
