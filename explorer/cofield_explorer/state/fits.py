"""The fits made so far, and the way back to one of them or to a fit from a file."""

import dataclasses
from contextlib import suppress

from cofield import CofieldError, Fit, condition
from cofield.data import Transform
from cofield.inference import choose_method, nugget_of
from cofield_explorer.state.analysis import DataSource, FitRecord, with_record
from cofield_explorer.state.domain import UPLOADED, check_nodes
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import with_data, with_domain_of, with_parameters


def comparable_fits(settings: Settings) -> list[FitRecord]:
    """The fits of the present observations, with the lowest AIC first."""
    analysis = settings.loaded
    data = analysis.study.data
    same = [
        record
        for record in settings.data.fits
        if record.source.table is analysis.source.table
        and (set(record.fit.columns.values), record.count) == (set(data.variables), len(data))
    ]
    return sorted(same, key=lambda record: (record.fit.aic is None, record.fit.aic or 0))


def current_fit(settings: Settings) -> Fit | None:
    """The fit that the sliders stand at, if it was made with the present method and domain."""
    for record in fits_at_sliders(settings):
        if record.discretisation == settings.discretisation:
            return record.fit
    return None


def fits_at_sliders(settings: Settings) -> list[FitRecord]:
    """The fits of the present table whose estimates the sliders show, with the latest first."""
    if not (analysis := settings.data.analysis):
        return []
    present = settings.model, analysis.nugget, analysis.source
    return [
        record
        for record in reversed(settings.data.fits)
        if (record.fit.model, nugget_of(record.fit), record.source) == present
    ]


def with_recorded_fit(settings: Settings, record: FitRecord) -> Settings:
    """Return to a listed fit, with its table, parameters, method and domain."""
    changed, saved = _with_fit(settings, record.fit, record.source), record.discretisation
    if changed.discretisation == saved:
        return changed
    study = changed.loaded.study.replace(method=saved.method, nodes=saved.nodes)
    if saved.outline is None:
        study = study.replace(extension=saved.extension)
        changed = changed.with_analysis(study=study).replace(shape="square")
        return with_domain_of(changed, study, changed.model)
    return changed.with_analysis(study=study).replace(
        shape=UPLOADED, upload=saved.outline, size=saved.outline.size, extension=saved.extension
    )


def with_fits_in_crs(settings: Settings, old: DataSource) -> Settings:
    """Keep the fits of `old` current, if the table has only been given a CRS since."""
    analysis = settings.data.analysis
    if not analysis or analysis.source is not settings.data.source:
        return settings
    columns = analysis.study.data.columns
    fits = [
        dataclasses.replace(
            record, source=analysis.source, fit=dataclasses.replace(record.fit, columns=columns)
        )
        if record.source is old and record.fit.columns == columns and not record.fit.columns.crs
        else record
        for record in settings.data.fits
    ]
    return settings.replace(fits=tuple(fits))


def transforms_of(fit: Fit) -> dict[str, Transform]:
    """The fit's transforms by variable, as the Table step names them."""
    powers = zip(fit.columns.values, fit.setup["transforms"], strict=True)
    return {name: "log" if power == 0 else power for name, power in powers}


def with_fit_file(settings: Settings, fit: Fit, name: str) -> Settings:
    """Open a fit from a file, and list it under Compare if the open table gives its likelihood.

    With no table open, the fit is kept until one is opened.
    """
    if settings.data.source is None:
        return settings.restarted(Settings.for_model(fit.model)).replace(unattached=fit)
    setup = fit.setup
    source = settings.data.source.replace(
        columns=dataclasses.replace(fit.columns, decimal=None),
        decimal=fit.columns.decimal or settings.data.source.decimal,
        mean=setup["mean"],
        transforms=transforms_of(fit),
        region=setup["region"],
        truth=None,
    )
    changed = _with_fit(settings, fit, source)
    check_nodes(setup["nodes"])
    study = fit.study(changed.loaded.study.data)
    with suppress(CofieldError):  # so that the next model may take another method
        free = study.replace(
            method="auto", nodes=None if study.method == "vecchia" else study.nodes
        )
        if choose_method(free, fit.model) == study.method:
            study = free
    changed = changed.with_analysis(study=study)
    log_likelihood = condition(study, fit).log_likelihood
    if log_likelihood is not None and abs(log_likelihood - (fit.log_likelihood or 0)) > 0.01:
        return changed
    record = FitRecord(name, fit, changed.loaded.source, changed.discretisation, len(study.data))
    return changed.replace(fits=with_record(changed.data.fits, record, replacing=True))


def _with_fit(settings: Settings, fit: Fit, source: DataSource) -> Settings:
    """Move the sliders to `fit`, after reading `source` if that is not the present one."""
    if settings.data.analysis is None or settings.data.analysis.source is not source:
        settings = with_data(settings, source, (fit.model, nugget_of(fit)))
        if settings.data.source and settings.data.source.problem:
            raise CofieldError(settings.data.source.problem)
    return with_parameters(settings, fit.model, nugget_of(fit))
