"""Makes the settings follow the data: the domain, the sliders' spans and the starting values."""

import numpy as np

from cofield import CofieldError, Fit, Model, Outline, Sphere, Study, condition, starting_point
from cofield.inference.observations import Columns
from cofield.io.data_files import guess_columns
from cofield.io.tables import Table
from cofield.models.driven import DrivenModel, rounded
from cofield.models.matching import converted
from cofield_explorer.state.bench import Bench, Draft, Trial, Truth
from cofield_explorer.state.settings import FIELD_COUNTS, Settings, check_nodes, default_nodes
from cofield_explorer.state.shapes import AROUND_DATA, UPLOADED

_NEAR_ENOUGH = 3
"""A model whose ranges and sds are within this factor of the data's is kept."""


def new_draft(name: str, table: Table) -> Draft:
    try:
        return Draft(name, table, guess_columns(table))
    except CofieldError:
        return Draft(name, table, Columns(table.numeric[:2], table.numeric[2:4]))


def with_draft(settings: Settings, draft: Draft, given: Truth | None = None) -> Settings:
    """With the study that `draft` makes; if it makes none, the last one stays.

    The model and the nuggets are `given`, or else follow the data.
    """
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
    model = start
    if not given:
        model = settings.model if _suits(settings.model, start) else _like(settings.model, start)
    placed = _placed(settings.replace(draft=draft, bench=bench, job=None, tab="data"), study, model)
    return placed.replace(field_names=study.data.variables, preset="")


def with_model(settings: Settings, model: Model, nuggets: tuple[float, ...]) -> Settings:
    """With the sliders moved."""
    assert settings.bench
    same = model.family == settings.model.family and model.form in (
        settings.form,
        model.forms[:1] and model.forms[0],
    )
    return settings.replace(
        model=model,
        form=settings.form if same else model.form,
        spans=(),
        pair=(0, 1),
        bench=settings.bench.replace(nuggets=nuggets),
    ).respanned()


def with_fit(settings: Settings, fit: Fit, draft: Draft) -> Settings:
    """As things stood for `fit`, which was made from the table of `draft`."""
    if settings.bench is None or settings.bench.draft is not draft:
        settings = with_draft(settings, draft, (fit.model, fit.nuggets))
        if settings.draft and settings.draft.problem:
            raise CofieldError(settings.draft.problem)
    return with_model(settings, fit.model, fit.nuggets)


def with_loaded_fit(settings: Settings, fit: Fit, name: str) -> Settings:
    """With a fit from a file. It joins the models tried if the table that is open is its own."""
    if settings.draft is None:
        return settings.restarted(Settings.fitting(fit.model))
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
    changed = with_fit(settings, fit, draft)
    check_nodes(setup["nodes"])
    study = fit.study(changed.loaded.study.data)
    changed = changed.with_bench(study=study)
    height = condition(study, fit.model, fit.nuggets).log_likelihood
    if height is not None and abs(height - (fit.log_likelihood or 0)) > 0.01:
        return changed
    return changed.replace(
        trials=(*changed.trials, Trial(name, fit, changed.loaded.draft, len(study.data)))
    )


def matched(settings: Settings) -> Settings:
    """With starting values read off the data, in the family that is chosen."""
    study, model = settings.study, settings.model
    start, nuggets = starting_point(study)
    if (model.p, model.d) == (start.p, start.d):
        return with_model(settings, starting_point(study, model)[0], nuggets)
    return with_model(_placed(settings, study, _like(model, start)), _like(model, start), nuggets)


def _suits(model: Model, start: Model) -> bool:
    if (model.p, model.d) != (start.p, start.d) or model.driving_noise.groups:
        return False
    ratios = np.r_[model.ranges() / start.ranges(), model.sd() / start.sd()]
    return bool(np.abs(np.log(ratios)).max() < np.log(_NEAR_ENOUGH))


def _like(model: Model, start: Model) -> Model:
    """`start` in the family of `model`, unless that is still the opening page's."""
    untouched = (
        isinstance(model, DrivenModel) and model.family == "system" and model.noise != "gaussian"
    )
    return start if untouched else converted(start, type(model))


def _placed(settings: Settings, study: Study, model: Model) -> Settings:
    region, upload = study.frame.region, settings.upload
    shape, size = AROUND_DATA if isinstance(region, Outline) else "line", region.size
    if isinstance(region, Sphere):
        shape, size = "sphere", 3 * region.radius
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
    ).respanned()


def _holds(outline: Outline, study: Study) -> bool:
    try:
        return bool(study.replace(region=outline).frame.covers(study.data.sites).mean() > 0.5)
    except CofieldError:
        return False
