"""The fit as a background job: what it estimates, and what becomes of its result."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any

from cofield import Fit, Sphere, compare, fit
from cofield.inference import LEAST_SHARED, FreeParameters, scored, shared_samples
from cofield.models import (
    ANISOTROPY,
    NUGGET_CORRELATION,
    ScalarParameter,
    anisotropy_of,
    parts_of,
    switches,
    with_anisotropy,
)
from cofield_explorer.state.analysis import FitRecord, Job, with_record
from cofield_explorer.state.fits import with_recorded_fit
from cofield_explorer.state.settings import Settings


def has_effect(settings: Settings, scalar: ScalarParameter) -> bool:
    """Whether to offer `scalar`. Nuggets have no correlation to tune unless they share sites."""
    nugget = settings.loaded.nugget
    shared = bool(shared_samples(settings.loaded.study).any())
    return scalar.parameter != NUGGET_CORRELATION or shared or not nugget.independent


def _is_estimated_correlation(settings: Settings, scalar: ScalarParameter) -> bool:
    """Whether `scalar` is a correlation of nuggets that enough sites can tell about."""
    if settings.loaded.nugget_rule == "corrected":  # the correction is for independent errors
        return False
    counts = shared_samples(settings.study)
    return scalar.parameter == NUGGET_CORRELATION and counts[scalar.index] >= LEAST_SHARED


def statuses(settings: Settings) -> dict[ScalarParameter, str]:
    """For each parameter: "free", "fixed", or the name of the one that it is tied to."""
    analysis = settings.loaded
    default = FreeParameters(settings.study, settings.model, analysis.nugget, form=settings.form)
    free = {each.scalar for each in default.free}
    allowed = {"free", "fixed", *(scalar.name for scalar in default.scalars)}
    found = {}
    for scalar in (each for each in default.scalars if has_effect(settings, each)):
        usual = "free" if scalar in free or _is_estimated_correlation(settings, scalar) else "fixed"
        usual = default.ties[scalar].name if scalar in default.ties else usual
        chosen = analysis.statuses.get(scalar.name, usual)
        found[scalar] = chosen if chosen in allowed else usual
    return found


def can_add_anisotropy(settings: Settings) -> bool:
    """Whether the model has no anisotropy, and the sites lie in a plane that could show one."""
    planar = settings.model.d == 2 and not isinstance(settings.study.coordinates.region, Sphere)
    return planar and not any(map(anisotropy_of, parts_of(settings.model)))


def adds_anisotropy(settings: Settings) -> bool:
    return settings.loaded.statuses.get(ANISOTROPY.key) == "free" and can_add_anisotropy(settings)


def fit_options(settings: Settings) -> dict[str, Any]:
    """The keyword arguments of `fit`."""
    analysis = settings.loaded
    chosen = {scalar.name: status for scalar, status in statuses(settings).items()}
    chosen |= {ANISOTROPY.key: "free"} if adds_anisotropy(settings) else {}
    return {
        "nuggets": analysis.nuggets,
        "nugget_correlation": analysis.nugget_correlation,
        "nugget_rule": analysis.nugget_rule,
        "form": settings.form or None,
        "fixed": [name for name, status in chosen.items() if status == "fixed"],
        "free": [name for name, status in chosen.items() if status == "free"],
        "tied": {name: status for name, status in chosen.items() if status in chosen},
        "prior": analysis.prior,
    }


def fit_job(settings: Settings, *, independent: bool = False, both_orders: bool = False) -> Job:
    analysis, options = settings.loaded, fit_options(settings)
    main, slow = not (independent or both_orders), bool(settings.model.driving_noise.groups)
    # A sampler's scores take longer than its fit, so they follow once the sliders have moved.
    options |= {
        "seed": settings.seed,
        "independent": independent,
        "leave_out": None if main and slow else analysis.leave_out,
    }
    shown = with_anisotropy(settings.model, (2, 0)) if adds_anisotropy(settings) else settings.model
    title = model_title(settings.replace(model=shown), independent=independent)
    if independent:
        free = [name for name in options["free"] if not name.startswith(NUGGET_CORRELATION.key)]
        options |= {"free": free, "nugget_correlation": 0}

    def finish(now: Settings, found: Fit | Mapping[str, Fit]) -> Settings:
        for result in [found] if isinstance(found, Fit) else found.values():
            source = analysis.source
            if result.columns != analysis.study.data.columns:
                source = source.reread(columns=result.columns)
            record = FitRecord(
                title, result, source, settings.discretisation, len(analysis.study.data)
            )
            now = now.replace(fits=with_record(now.data.fits, record, replacing=main))
        if not main:
            return now
        record = now.data.fits[-1]
        if _structure(now) == _structure(settings):  # another model, chosen meanwhile, stays
            now = with_recorded_fit(now, record)
        return now.replace(job=_score_job(settings, record)) if slow else now

    if both_orders:
        work = functools.partial(
            compare, settings.study, {"": settings.model}, both_orders=True, **options
        )
        return Job("Fitting every order", work, finish)
    return Job("Fitting", functools.partial(fit, settings.study, settings.model, **options), finish)


def _structure(settings: Settings) -> Hashable:
    return settings.model.family, settings.form, tuple(scalar.name for scalar in settings.scalars)


def _score_job(settings: Settings, record: FitRecord) -> Job:
    def finish(now: Settings, found: Fit) -> Settings:
        updated = dataclasses.replace(record, fit=found)
        return now.replace(fits=tuple(updated if t is record else t for t in now.data.fits))

    work = functools.partial(
        scored, settings.study, record.fit, settings.loaded.leave_out, seed=settings.seed
    )
    return Job("Scoring", work, finish)


def model_title(settings: Settings, *, independent: bool = False) -> str:
    model, analysis = settings.model, settings.loaded
    details = [model.title, settings.form, *(switch.summary for switch in switches(model))]
    details.append({"hu": "Hu’s prior", "pc": "PC prior"}.get(analysis.prior, ""))
    transforms = dict(zip(analysis.study.data.variables, analysis.study.transforms, strict=True))
    used = {
        name: t if isinstance(t, str) else f"power {t:g}"
        for name, t in transforms.items()
        if t is not None and t != "none"
    }
    alike = len(set(transforms.values())) == 1
    details += sorted({t if alike else f"{t} of {name[:24]}" for name, t in used.items()})
    if settings.discretisation.extension == 0:
        details.append("hard edge")
    if analysis.study.method == "mesh":
        details.append(f"{analysis.study.mesh_nodes:,} nodes")
    held = [
        s == "fixed" for k, s in statuses(settings).items() if k.parameter == NUGGET_CORRELATION
    ]
    if independent:
        details.append("independent")
    elif held and all(held):  # they are estimated by default, so only the exception is named
        details.append("independent nuggets" if analysis.nugget.independent else "fixed ϱ")
    return ", ".join(filter(None, details))
