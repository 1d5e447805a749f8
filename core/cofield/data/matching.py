"""Finds the variables and covariates of a fit in other data, by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofield.checks import show
from cofield.data.columns import Columns
from cofield.data.frames import find_name
from cofield.data.observations import Observations
from cofield.data.study import Study
from cofield.errors import CofieldError


def variables_named(wanted: Sequence[str], present: Sequence[str]) -> list[str | None]:
    """Return the name that each of `wanted` has in `present`, or None.

    Unnamed variables, "field_1" and so on, stand for the other side's by their numbers.
    """
    numbered = [f"field_{n}" for n in range(1, len(present) + 1)]
    found = [find_name(name, present) for name in wanted]
    if len(wanted) == len(present) and not any(found):
        if set(wanted) == set(numbered):
            return [present[numbered.index(name)] for name in wanted]
        if set(present) == set(numbered):
            return list(present)
    return found


def matching_data(data: Observations, fitted: Columns) -> Observations:
    """Return `data` with the variables and covariates of `fitted`, in its order."""
    if not isinstance(data, Observations):
        raise CofieldError(f"A fit needs Observations, not {show(data)}; load_data gives them.")
    own = data.columns
    if own.lonlat != fitted.lonlat:
        kinds = {True: "longitude and latitude", False: "projected coordinates"}
        raise CofieldError(
            f"The fit is in {kinds[fitted.lonlat]}, but the data are in {kinds[own.lonlat]}."
        )
    variables = _all_found(
        "variable", fitted.values, own.values, variables_named(fitted.values, own.values)
    )
    if any(fitted.errors) and not any(own.errors):
        raise CofieldError(
            f"The fit has known errors, in {', '.join(map(show, filter(None, fitted.errors)))}, "
            "but the data have none. Give them their errors too."
        )
    found = [find_name(name, own.covariates) for name in fitted.covariates]
    covariates = _all_found("covariate", fitted.covariates, own.covariates, found)
    factors = [b for a, b in zip(fitted.covariates, covariates, strict=True) if a in fitted.factors]
    if labelled := [name for name in covariates if name in own.factors and name not in factors]:
        raise CofieldError(
            f"The covariate {show(labelled[0])} is a number in the fit, but a factor in the data."
        )
    if (variables, covariates, factors) == tuple(
        map(list, (own.values, own.covariates, own.factors))
    ):
        return data
    unused = [name for name in (*own.values, *own.covariates) if name not in variables + covariates]
    notices = [f"Not in the fit, so left out: {', '.join(map(show, unused))}."] if unused else []
    data = data._with_columns(variables, covariates)
    return data.named(replace(data.columns, factors=tuple(factors)), notices)


def matching_study(study: Study, fitted: Columns, powers: Sequence[float | None]) -> Study:
    """Return `study` with the columns of `fitted`, and with the transforms of that fit.

    A variable for which the study names another transform is refused.
    """
    data = matching_data(study.data, fitted)
    same = data is study.data
    for name, power in zip(data.variables, powers, strict=True):
        i = study.data.variables.index(name)
        asked, own = study.transforms[i], study.powers[i]
        if np.isnan(own) if power is None else own == power:
            continue
        if asked is not None and (power is None or str(asked).lower() != "boxcox"):
            used = "no transform" if power is None else f"λ = {power:g}" if power else "log"
            raise CofieldError(
                f"{show(name)} was fitted with {used}, but the study has {show(asked)}. Leave the "
                "study's transforms out, or fit again."
            )
        same = False
    return study if same else study.replace(data=data, transforms=powers)


def _all_found(
    kind: str, wanted: Sequence[str], present: Sequence[str], found: Sequence[str | None]
) -> list[str]:
    for name, match in zip(wanted, found, strict=True):
        if match is None or found.count(match) > 1:
            raise CofieldError(
                f"The fit has the {kind} {show(name)}, but the data have "
                f"{', '.join(map(show, present)) or 'none'}. Give the data the fit's names."
            )
    return [name for name in found if name is not None]
