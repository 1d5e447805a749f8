"""Restates a fit's start and options for another order of the variables."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.checks import name_tuple, one_of
from cofield.crs import metres_per_unit
from cofield.data import Study, variables_named
from cofield.inference.fitting.free_parameters import (
    estimable_parameters,
    parameters_named,
    uncoupled,
)
from cofield.inference.fitting.priors import PCPrior
from cofield.inference.fitting.result import Fit, nugget_of
from cofield.models import (
    Model,
    Nugget,
    ScalarParameter,
    as_nugget,
    checked_nuggets,
    nearest_valid,
    parameter_value,
    reordered,
    reordered_scalars,
)


def start_from(found: Fit, study: Study) -> tuple[Model, Nugget]:
    """Return a fit's model and nuggets in the order of the study's variables, and in its unit.

    A fit of other variables is only a source of starting values, and is taken as it stands.
    """
    fitted = found.columns.values
    names = variables_named(study.data.variables, fitted)
    study.check_model(found.model)
    known = [fitted.index(name) for name in names if name]
    rest = (i for i in range(len(fitted)) if i not in known)
    order = [fitted.index(name) if name else next(rest) for name in names]
    model, nugget = found.model, nugget_of(found)
    old, new = found.columns.known_crs, study.data.columns.known_crs
    if old and new and (factor := metres_per_unit(old) / metres_per_unit(new)) != 1:
        model = model.rescaled(factor)
    if order == sorted(order):
        return model, nugget
    return reordered(model, order), nugget.reordered(order)


def in_order(
    study: Study, start: Model, options: Mapping[str, Any], order: Sequence[int]
) -> tuple[Model, dict[str, Any]]:
    """Return `start` and the options of `fit` for when variable `order[i]` is field i."""
    own, form = dict(options), options.get("form")
    if list(order) == sorted(order):
        return start, own
    study.check_model(start)
    if form is not None and start.forms:
        start = start.with_form(form := one_of("form", form, start.forms))
    if own.get("noise") is not None:
        start = start.with_noise(own["noise"])
    model, before = reordered(start, order), estimable_parameters(study, start, form)
    moved = reordered_scalars(before, estimable_parameters(study, model, form), order)

    def renamed(names: Any) -> list[str]:
        found = []
        for name in name_tuple(names):
            if not name.rpartition(".")[2].isdigit():  # it names no field, and may be new
                found.append(name)
                continue
            scalars = [moved[old].name for old in parameters_named(before, name) if old in moved]
            found += scalars
        return found

    held = {s for s in before if any(map(s.is_named, name_tuple(own.get("fixed", ()))))}
    turned = {
        old: new for old, new in moved.items() if _turned(old, new, order) and old not in held
    }
    if turned:  # a coupling that runs the other way has other units
        old_scales, new_scales = (
            {s.name: s.scale for s in estimable_parameters(study, uncoupled(study, m, form), form)}
            for m in (start, model)
        )
        values = {
            new: parameter_value(start, old) * new_scales[new.name] / old_scales[old.name]
            for old, new in turned.items()
        }
        model = nearest_valid(model, values)
    own |= {key: renamed(own[key]) for key in ("fixed", "free") if key in own}
    ties = [(renamed(a), renamed(b)) for a, b in (own.get("tied") or {}).items()]
    own["tied"] = {a[0]: b[0] for a, b in ties if a and b}
    if (correlation := own.get("nugget_correlation")) is not None:
        nugget = as_nugget([1] * start.p, start.p, correlation)
        own["nugget_correlation"] = nugget.reordered(order).correlation
    if own.get("nuggets") is not None:
        own["nuggets"] = [checked_nuggets(own["nuggets"], start.p)[i] for i in order]
    own["prior"] = _prior_in_order(own.get("prior"), order)
    return model, own


def _turned(old: ScalarParameter, new: ScalarParameter, order: Sequence[int]) -> bool:
    return old.parameter.shape == "matrix" and not old.log and order[new.index[0]] != old.index[0]


def _prior_in_order(prior: Any, order: Sequence[int]) -> Any:
    if isinstance(prior, PCPrior):
        limits = {key: getattr(prior, key) for key in ("range", "sd", "nugget")}
        listed: dict[str, Any] = {
            key: tuple(value[i] for i in order)
            for key, value in limits.items()
            if np.shape(value) == (len(order),)
        }
        return dataclasses.replace(prior, **listed)
    if callable(prior):
        return functools.partial(_prior_in_first_order, prior, np.argsort(order).tolist())
    return prior


def _prior_in_first_order(
    prior: Callable[[Model, Floats], float], back: list[int], model: Model, nuggets: Floats
) -> float:
    return prior(reordered(model, back), nuggets[back])
