"""Finds the variables and covariates of a fit in other data, by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofield.checks import show
from cofield.crs import crs_name, same_crs, transform_points
from cofield.data.columns import Columns
from cofield.data.frames import find_name
from cofield.data.observations import Observations
from cofield.data.placement import check_placement, placement_notices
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
    """Return `data` with the variables and covariates of `fitted`, in its order and its CRS."""
    if not isinstance(data, Observations):
        raise CofieldError(f"A fit needs Observations, not {show(data)}; load_data gives them.")
    data = _in_crs_of(data, fitted)
    own = data.columns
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
    notices = (
        [
            f"Not in the fit, so left out: {', '.join(map(show, unused))}. Fit again if you want "
            "to use them."
        ]
        if unused
        else []
    )
    data = data._with_columns(variables, covariates)
    return data.named(replace(data.columns, factors=tuple(factors)), notices)


def matching_study(study: Study, fitted: Columns, powers: Sequence[float | None]) -> Study:
    """Return `study` with the columns of `fitted`, and with the transforms of that fit.

    A variable for which the study names another transform is refused.
    """
    data = matching_data(study.data, fitted)
    same = data is study.data
    if _needs_conversion(study.data.columns, fitted) and (study.region or study.extension):
        raise CofieldError(
            f"The fit is in {crs_name(fitted.known_crs or '')}, unlike the study's region and "
            "extension. Pass the data alone, or read them with the fit's crs."
        )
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


def _needs_conversion(own: Columns, fitted: Columns) -> bool:
    if own.lonlat != fitted.lonlat:
        return True
    return bool(own.crs and fitted.crs and not same_crs(own.crs, fitted.crs))


def _in_crs_of(data: Observations, fitted: Columns) -> Observations:
    """Convert the sites to the fit's CRS. Those that have none are taken to be in it."""
    own, source, target = data.columns, data.columns.known_crs, fitted.known_crs
    if not _needs_conversion(own, fitted):
        if own.crs or not fitted.crs:
            return data
        check_placement(data.sites, fitted.crs)
        notices = placement_notices(data.sites, fitted.crs)
        return data._with(columns=replace(own, crs=fitted.crs), notices=(*data.notices, *notices))
    if not (source and target):
        kinds = {True: "longitude and latitude", False: "projected coordinates"}
        raise CofieldError(
            f"The fit is in {kinds[fitted.lonlat]}, but the data are in {kinds[own.lonlat]}. They "
            f"can be converted once the {'fit has its' if source else 'data have their'} CRS "
            "(crs=, or --crs)."
        )
    sites = transform_points(data.sites, source, target)
    check_placement(sites, target)
    notice = (
        f"The data were converted from {crs_name(source)} to the fit's {crs_name(target)}. No "
        "action is needed."
    )
    columns = replace(own, coords=fitted.coords, lonlat=fitted.lonlat, crs=fitted.crs)
    return data._moved(sites, columns, [notice, *placement_notices(sites, target)])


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
