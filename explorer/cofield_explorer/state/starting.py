"""Chooses the model, nuggets and domain that the page starts from when it is given data."""

from typing import Any

import numpy as np

from cofield import CofieldError, Model, Outline, Sphere, Study, model_to_dict, starting_point
from cofield.data import outline_in
from cofield.inference import restarted
from cofield.models import Nugget, Vector, as_nugget, converted, parts_of, with_scales
from cofield.notation import rounded
from cofield_explorer.state.analysis import Analysis, DataSource, Parameters
from cofield_explorer.state.declarations import KEPT_BY_REREADING, declared_values, non_default
from cofield_explorer.state.domain import AROUND_DATA, UPLOADED, Domain, default_nodes
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import FIELD_COUNTS, Settings

_SIMILAR = 3
"""The present model is kept if its ranges and sds are within this factor of the data's."""
_SAME_UNITS = 50
"""The wider factor for a model that was tuned to a table, which is probably this one."""


def with_data(settings: Settings, source: DataSource, given: Parameters | None = None) -> Settings:
    """Read `source` and show it in the Data tab, with the `given` parameters or chosen ones.

    If it cannot be read, the Table step says why, and the last analysis stays.
    """
    try:
        study = source.study()
        if study.data.p not in FIELD_COUNTS:
            raise CofieldError(
                "Choose up to three variables. The library and the commands take any number."
            )
        start = given or starting_point(study)
        study.check_model(start[0])
    except CofieldError as error:
        return settings.replace(source=source.replace(problem=str(error)), step="table", tab="data")
    source = source.replace(problem="") if source.problem else source
    model, nuggets = given or _first_parameters(settings, study, *start)
    nugget = as_nugget(nuggets, model.p)
    return with_domain_of(
        settings,
        study,
        model,
        source=source,
        analysis=_new_analysis(settings.data.analysis, source, study, nugget),
        job=None,
        unattached=None,
        unattached_crs=None,
        set_aside=settings.data.set_aside if source.example else None,
        tab="data",
        field_names=study.data.variables,
        preset="",
    )


def with_parameters(settings: Settings, model: Model, nuggets: Nugget | Vector) -> Settings:
    """Move the sliders to `model` and `nuggets`."""
    # The first of a family's forms is a special case of the others, so the chosen form can stay.
    same = model.family == settings.model.family and model.form in (settings.form, *model.forms[:1])
    form = settings.form if same else model.form
    return settings.with_new_fields(model, form=form, spans=()).with_nugget(
        as_nugget(nuggets, model.p)
    )


def with_starting_values(settings: Settings) -> Settings:
    """Move the sliders to starting values computed from the data, in the chosen family."""
    study, model = settings.study, settings.model
    if (model.p, model.d) == (study.data.p, study.data.d):
        return with_parameters(settings, *restarted(study, model))
    start, nuggets = starting_point(study)
    start = _in_chosen_family(start, model)
    return with_parameters(with_domain_of(settings, study, start), start, nuggets)


def with_domain_of(settings: Settings, study: Study, model: Model, **changes: Any) -> Settings:
    """Take `model` on the data's region, or on the visitor's outline if it holds most sites.

    The other `changes` are made in the same step, since the new region may depend on them.
    """
    region, upload = study.coordinates.region, settings.domain.upload
    shape, size = natural_shape(study), region.size
    if isinstance(region, Sphere):
        size = 3 * region.radius
    elif settings.domain.shape == UPLOADED and upload and holds_most_sites(upload, study):
        upload = outline_in(upload, study.data.columns)
        shape, size = UPLOADED, upload.size
    # Explore's mesh reaches past the longest range. That of an upload is the likelihood's too.
    longest = 0 if shape == UPLOADED else max(part.ranges().max() for part in parts_of(model))
    extension = rounded(float(np.clip(1.02 * longest, size / 2, 1.1 * size)))
    unit = study.data.columns.length_unit
    domain = Domain(shape, size, extension, default_nodes(model), upload, unit)
    return settings.with_new_fields(model, form=model.form, domain=domain, spans=(), **changes)


def natural_shape(study: Study) -> str:
    """The shape of the domain that suits the data's own region."""
    region = study.coordinates.region
    if isinstance(region, Outline):
        return AROUND_DATA
    return "sphere" if isinstance(region, Sphere) else "line" if study.data.d == 1 else "square"


def _new_analysis(
    old: Analysis | None, source: DataSource, study: Study, nugget: Nugget
) -> Analysis:
    """Start an analysis. If only the reading of the table has changed, some choices are kept."""
    kept = {}
    if old and old.source.table is source.table:
        study = study.replace(method=old.study.method, nodes=old.study.nodes)
        kept = declared_values(old, KEPT_BY_REREADING)
        kept["view_options"] = non_default(o.only(KEPT_BY_REREADING) for o in old.view_options)
    return Analysis(
        source, study, nugget.sds, study.data.replicates[-1], nugget.correlation, **kept
    )


def _first_parameters(
    settings: Settings, study: Study, start: Model, nuggets: Nugget | tuple[float, ...]
) -> Parameters:
    """Choose between the present model and `start` and `nuggets`, which come from the data."""
    model, tuned = settings.model, _tuned_nuggets(settings, study)
    if tuned and len(tuned.sds) == start.p and _within(_SAME_UNITS, model, start):
        return model, tuned
    if not model.driving_noise.groups and _within(_SIMILAR, model, start):
        return model, nuggets
    return _in_chosen_family(start, model), nuggets


def _tuned_nuggets(settings: Settings, study: Study) -> Nugget | None:
    """The nuggets that the visitor may already have tuned to these data, or none."""
    if not (old := settings.data.analysis):
        return settings.data.unattached_nugget
    before, after = ((s.data.key, s.data.lonlat, s.transforms) for s in (old.study, study))
    return old.nugget if before == after else None


def _within(factor: float, model: Model, start: Model) -> bool:
    """Whether all ranges and sds of the two models agree to within `factor`."""
    if (model.p, model.d) != (start.p, start.d):
        return False
    ratios = np.r_[model.ranges() / start.ranges(), model.sd() / start.sd()]
    return bool(np.abs(np.log(ratios)).max() < np.log(factor))


def _in_chosen_family(start: Model, present: Model) -> Model:
    """Give `start` the present family and noise. Only the untouched opening model is no choice."""
    if present == preset_settings().model:
        return start
    if len(parts := parts_of(present)) > 1:
        return with_scales(converted(start, type(parts[0])), len(parts))
    model, chosen = converted(start, type(present)), model_to_dict(present)
    if not present.driving_noise.groups:
        return model
    return model.with_noise(chosen["noise"], chosen.get("mixing"))


def holds_most_sites(outline: Outline, study: Study) -> bool:
    """Tell whether over half of the data lie within `outline`."""
    try:
        return bool(study.replace(region=outline).coordinates.covers(study.data.sites).mean() > 0.5)
    except CofieldError:
        return False
