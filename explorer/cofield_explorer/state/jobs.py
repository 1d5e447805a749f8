"""The long work that the Data tab can ask for, and what becomes of its results."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any

from cofield import Fit, compare, fit, hold_out, likelihood_surface
from cofield.inference import FreeParameters, Surface, estimable_parameters, scored
from cofield.models import ScalarParameter, switches
from cofield_explorer.state.bench import Job, Trial, joined
from cofield_explorer.state.following import with_trial
from cofield_explorer.state.settings import Settings


def statuses(settings: Settings) -> dict[ScalarParameter, str]:
    """For each parameter: "free", "fixed", or the name of the one that it is tied to."""
    bench = settings.loaded
    default = FreeParameters(settings.study, settings.model, bench.nuggets, form=settings.form)
    free, names = (
        {axis.scalar for axis in default.axes},
        {scalar.name for scalar in default.scalars},
    )
    found = {}
    for scalar in default.scalars:
        usual = (
            default.ties[scalar].name
            if scalar in default.ties
            else "free"
            if scalar in free
            else "fixed"
        )
        chosen = bench.statuses.get(scalar.name, usual)
        found[scalar] = chosen if chosen in {"free", "fixed", *names} else usual
    return found


def _fit_options(settings: Settings) -> dict[str, Any]:
    """The keyword arguments of `fit`."""
    bench = settings.loaded
    chosen = {scalar.name: status for scalar, status in statuses(settings).items()}
    return {
        "nuggets": bench.nuggets,
        "nugget_rule": bench.nugget_rule,
        "form": settings.form or None,
        "fixed": [name for name, status in chosen.items() if status == "fixed"],
        "free": [name for name, status in chosen.items() if status == "free"],
        "tied": {name: status for name, status in chosen.items() if status in chosen},
        "prior": bench.prior,
    }


def fit_job(settings: Settings, *, independent: bool = False, both_orders: bool = False) -> Job:
    bench, options = settings.loaded, _fit_options(settings)
    main, slow = not (independent or both_orders), bool(settings.model.driving_noise.groups)
    # A sampler's scores take longer than its fit, so they follow once the sliders have moved.
    options |= {
        "seed": settings.seed,
        "independent": independent,
        "leave_out": None if main and slow else bench.leave_out,
    }
    title = _model_title(settings) + (", independent" if independent else "")

    def finish(now: Settings, found: Fit | Mapping[str, Fit]) -> Settings:
        for result in [found] if isinstance(found, Fit) else found.values():
            draft = bench.draft
            if result.columns != bench.study.data.columns:
                draft = draft.reread(columns=result.columns)
            trial = Trial(title, result, draft, settings.ground, len(bench.study.data))
            now = now.replace(trials=joined(now.trials, trial, replacing=main))
        if not main:
            return now
        trial = now.trials[-1]
        if _structure(now) == _structure(settings):  # another model, chosen meanwhile, stays
            now = with_trial(now, trial)
        return now.replace(job=_score_job(settings, trial)) if slow else now

    if both_orders:
        work = functools.partial(
            compare, settings.study, {"": settings.model}, both_orders=True, **options
        )
        return Job("Fitting every order", work, finish)
    return Job("Fitting", functools.partial(fit, settings.study, settings.model, **options), finish)


def _structure(settings: Settings) -> Hashable:
    return settings.model.family, settings.form, tuple(scalar.name for scalar in settings.scalars)


def _score_job(settings: Settings, trial: Trial) -> Job:
    def finish(now: Settings, found: Fit) -> Settings:
        updated = dataclasses.replace(trial, fit=found)
        return now.replace(trials=tuple(updated if t is trial else t for t in now.trials))

    work = functools.partial(
        scored, settings.study, trial.fit, settings.loaded.leave_out, seed=settings.seed
    )
    return Job("Scoring", work, finish)


def hold_out_job(settings: Settings) -> Job:
    work = functools.partial(
        hold_out, settings.study, settings.model, seed=settings.seed, **_fit_options(settings)
    )
    title = _model_title(settings)
    return Job("Holding out", work, lambda now, found: now.with_bench(held_out=(title, found)))


def surface_job(settings: Settings) -> Job:
    bench = settings.loaded
    names = tuple(scalar.name for scalar in surface_parameters(settings))
    work = functools.partial(
        likelihood_surface,
        settings.study,
        settings.model,
        bench.nuggets,
        (names[0], names[1]),
        form=settings.form or None,
    )

    def finish(now: Settings, surface: Surface) -> Settings:
        return now.with_bench(surface=(_kind(settings), surface))

    return Job("Mapping the likelihood", work, finish)


def current_surface(settings: Settings) -> Surface | None:
    """The last one mapped, unless it is of another kind of model."""
    kind, surface = settings.loaded.surface or (None, None)
    return surface if kind == _kind(settings) else None


def _kind(settings: Settings) -> Hashable:
    return settings.model.family, settings.form, settings.ground


def surface_parameters(settings: Settings) -> list[ScalarParameter]:
    """The two that were chosen; by default the first length and the first scale."""
    scalars = {
        scalar.name: scalar
        for scalar in estimable_parameters(settings.study, settings.model, settings.form)
    }
    if (names := settings.loaded.surface_names) and set(names) <= set(scalars):
        return [scalars[name] for name in names]
    own = [scalar for scalar in scalars.values() if not scalar.couples_fields]
    return [
        next(k for k in own if bool(k.parameter.length_power) == length) for length in (True, False)
    ]


def comparable_trials(settings: Settings) -> list[Trial]:
    """Those of the present observations, the lowest AIC first."""
    bench = settings.loaded
    data = bench.study.data
    same = [
        trial
        for trial in settings.trials
        if trial.draft.table is bench.draft.table
        and (set(trial.fit.columns.values), trial.count) == (set(data.variables), len(data))
    ]
    return sorted(same, key=lambda trial: (trial.fit.aic is None, trial.fit.aic or 0))


def current_fit(settings: Settings) -> Fit | None:
    """The fit that the sliders stand at."""
    if not (bench := settings.bench):
        return None
    present = settings.model, bench.nuggets, bench.draft, settings.ground
    for trial in reversed(settings.trials):
        if (trial.fit.model, trial.fit.nuggets, trial.draft, trial.ground) == present:
            return trial.fit
    return None


def _model_title(settings: Settings) -> str:
    model, bench = settings.model, settings.loaded
    details = [model.title, settings.form, *(switch.summary for switch in switches(model))]
    details.append({"hu": "Hu’s prior", "pc": "PC prior"}.get(bench.prior, ""))
    transforms = dict(zip(bench.study.data.variables, bench.study.transforms, strict=True))
    used = {name: t for name, t in transforms.items() if t not in (None, "none")}
    alike = len(set(transforms.values())) == 1
    details += sorted({f"{t}" if alike else f"{t} of {name[:24]}" for name, t in used.items()})
    if settings.ground.extension == 0:
        details.append("hard edge")
    if bench.study.method == "mesh":
        details.append(f"{bench.study.mesh_nodes:,} nodes")
    return ", ".join(filter(None, details))
