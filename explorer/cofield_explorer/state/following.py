"""Makes the settings follow the data: the domain, the sliders' spans and the starting values."""

from contextlib import suppress
from typing import Any

import numpy as np

from cofield import CofieldError, Fit, Model, Outline, Sphere, Study, condition, starting_point
from cofield.data import Columns
from cofield.inference import choose_method, restarted
from cofield.io import Table, guess_columns
from cofield.models import DrivenModel, converted
from cofield.notation import rounded
from cofield_explorer.state.bench import Bench, Draft, Trial, Truth, joined
from cofield_explorer.state.settings import FIELD_COUNTS, Settings, check_nodes, default_nodes
from cofield_explorer.state.shapes import AROUND_DATA, UPLOADED

_NEAR_ENOUGH = 3
"""A model whose ranges and sds are within this factor of the data's is kept."""
_SAME_UNITS = 50
"""The same for a model that was tuned to some table, which may well be this one."""


def new_draft(name: str, table: Table) -> Draft:
    try:
        return Draft(name, table, guess_columns(table))
    except CofieldError:
        return Draft(name, table, Columns(table.numeric[:2], table.numeric[2:4]))


def with_draft(settings: Settings, draft: Draft, given: Truth | None = None) -> Settings:
    """With the study that `draft` makes; if it makes none, the last one stays.

    The model and the nuggets are `given`, or else follow the data.
    """
    if isinstance(fit := settings.awaited, Fit) and not given and not draft.simulated:
        with suppress(CofieldError):
            return with_loaded_fit(settings.replace(draft=draft, awaited=None), fit, "Your fit")
    try:
        study = draft.study()
        if study.data.p not in FIELD_COUNTS:
            raise CofieldError(
                "Choose two or three variables. The library and the commands take any number."
            )
        start, nuggets = given or starting_point(study)
        study.check_model(start)
    except CofieldError as error:
        return settings.replace(draft=draft.replace(problem=str(error)), step="table", tab="data")
    draft = draft.replace(problem="") if draft.problem else draft
    bench = Bench(draft, study, nuggets, study.data.replicates[-1])
    if (old := settings.bench) and old.draft.table is draft.table:
        kept = {
            key: getattr(old, key) for key in ("direction", "prior", "nugget_rule", "leave_out")
        }
        bench = bench.replace(
            **kept, study=study.replace(method=old.study.method, nodes=old.study.nodes)
        )
    model = settings.model
    if given:
        model = start
    elif tuned := _tuned_nuggets(settings, study, start):
        bench = bench.replace(nuggets=tuned)
    elif model.driving_noise.groups or not _near(model, start, _NEAR_ENOUGH):
        model = _like(model, start)
    return _placed(
        settings,
        study,
        model,
        draft=draft,
        bench=bench,
        job=None,
        awaited=None,
        set_aside=settings.set_aside if draft.example else None,
        tab="data",
        field_names=study.data.variables,
        preset="",
    )


def with_data_of(settings: Settings, other: Settings) -> Settings:
    """With the table that is open in `other`, unless `settings` brought an example."""
    if settings.draft or not other.bench:
        return settings
    data, nuggets = other.study.data, settings.awaited_nuggets
    kept = settings.replace(draft=other.draft, bench=other.bench, step=other.step, awaited=None)
    if (settings.model.p, settings.model.d) != (data.p, data.d):
        return kept.replace(tab="explore")
    if not nuggets:  # the settings were not tuned to a table
        return kept
    placed = kept if kept.shape == UPLOADED else _placed(kept, other.bench.study, kept.model)
    return placed.replace(field_names=data.variables).with_bench(nuggets=nuggets)


def with_model(settings: Settings, model: Model, nuggets: tuple[float, ...]) -> Settings:
    """With the sliders moved."""
    assert settings.bench
    # The first of a family's forms is a special case of the others.
    same = model.family == settings.model.family and model.form in (settings.form, *model.forms[:1])
    return settings.replace(
        model=model,
        form=settings.form if same else model.form,
        spans=(),
        pair=(0, 1),
        bench=settings.bench.replace(nuggets=nuggets),
    ).respanned()


def with_trial(settings: Settings, trial: Trial) -> Settings:
    """As things stood for a fit that was made here."""
    changed, ground = _with_fit(settings, trial.fit, trial.draft), trial.ground
    if changed.ground == ground:
        return changed
    study = changed.loaded.study.replace(method=ground.method, nodes=ground.nodes)
    changed = changed.with_bench(study=study)
    if ground.outline is None:
        return _placed(changed.replace(shape="square"), study, changed.model)
    return changed.replace(
        shape=UPLOADED, upload=ground.outline, size=ground.outline.size, extension=ground.extension
    )


def _with_fit(settings: Settings, fit: Fit, draft: Draft) -> Settings:
    """As things stood for `fit`, which was made from the table of `draft`."""
    if settings.bench is None or settings.bench.draft is not draft:
        settings = with_draft(settings, draft, (fit.model, fit.nuggets))
        if settings.draft and settings.draft.problem:
            raise CofieldError(settings.draft.problem)
    return with_model(settings, fit.model, fit.nuggets)


def with_loaded_fit(settings: Settings, fit: Fit, name: str) -> Settings:
    """With a fit from a file. It joins the models tried if the table that is open is its own."""
    if settings.draft is None:
        return settings.restarted(Settings.fitting(fit.model)).replace(awaited=fit)
    setup = fit.setup
    transforms = {
        v: "log" if power == 0 else power
        for v, power in zip(fit.columns.values, setup["transforms"], strict=True)
    }
    draft = settings.draft.replace(
        columns=fit.columns,
        mean=setup["mean"],
        transforms=transforms,
        region=setup["region"],
        truth=None,
    )
    changed = _with_fit(settings, fit, draft)
    check_nodes(setup["nodes"])
    study = fit.study(changed.loaded.study.data)
    with suppress(CofieldError):  # so that the next model may take another method
        if choose_method(free := study.replace(method="auto"), fit.model) == study.method:
            study = free
    changed = changed.with_bench(study=study)
    height = condition(study, fit.model, fit.nuggets).log_likelihood
    if height is not None and abs(height - (fit.log_likelihood or 0)) > 0.01:
        return changed
    trial = Trial(name, fit, changed.loaded.draft, changed.ground, len(study.data))
    return changed.replace(trials=joined(changed.trials, trial, replacing=True))


def matched(settings: Settings) -> Settings:
    """With starting values read off the data, in the family that is chosen."""
    study, model = settings.study, settings.model
    if (model.p, model.d) == (study.data.p, study.data.d):
        return with_model(settings, *restarted(study, model))
    start, nuggets = starting_point(study)
    start = _like(model, start)
    return with_model(_placed(settings, study, start), start, nuggets)


def natural_shape(study: Study) -> str:
    region = study.coordinates.region
    if isinstance(region, Outline):
        return AROUND_DATA
    return "sphere" if isinstance(region, Sphere) else "line" if study.data.d == 1 else "square"


def _tuned_nuggets(settings: Settings, study: Study, start: Model) -> tuple[float, ...]:
    """Those that go with the present model, if it seems to have been tuned to these data."""
    nuggets = settings.awaited_nuggets
    if old := settings.bench:
        numbers = [(s.data.key, s.data.lonlat, s.transforms) for s in (old.study, study)]
        nuggets = old.nuggets if numbers[0] == numbers[1] else ()
    return nuggets if len(nuggets) == start.p and _near(settings.model, start, _SAME_UNITS) else ()


def _near(model: Model, start: Model, factor: float) -> bool:
    if (model.p, model.d) != (start.p, start.d):
        return False
    ratios = np.r_[model.ranges() / start.ranges(), model.sd() / start.sd()]
    return bool(np.abs(np.log(ratios)).max() < np.log(factor))


def _like(model: Model, start: Model) -> Model:
    """`start` in the family of `model`, unless that is still the opening page's."""
    untouched = (
        isinstance(model, DrivenModel) and model.family == "system" and model.noise != "gaussian"
    )
    return start if untouched else converted(start, type(model))


def _placed(settings: Settings, study: Study, model: Model, **changes: Any) -> Settings:
    """All at once, as the old extension may not suit the new region."""
    region, upload = study.coordinates.region, settings.upload
    shape, size = natural_shape(study), region.size
    if isinstance(region, Sphere):
        size = 3 * region.radius
    elif settings.shape == UPLOADED and upload and _holds(upload, study):
        shape, size = UPLOADED, upload.size
    return settings.replace(
        model=model,
        form=model.form,
        shape=shape,
        size=size,
        nodes=default_nodes(model),
        extension=rounded(size / 2),
        unit="km" if study.data.lonlat else "",
        reference=(0.5, 0.5),
        pair=(0, 1),
        spans=(),
        **changes,
    ).respanned()


def _holds(outline: Outline, study: Study) -> bool:
    try:
        return bool(study.replace(region=outline).coordinates.covers(study.data.sites).mean() > 0.5)
    except CofieldError:
        return False
