"""The controls above the Data tab, and its section of the sidebar."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from cofield.io import MAX_TABLE_BYTES
from cofield.models import (
    ScalarParameter,
    nugget_correlation_parameters,
    nugget_parameters,
    slider_for,
    split_nuggets,
)
from cofield_explorer.data.jobs import fit_job, has_effect
from cofield_explorer.data.suggestion import suggest_job
from cofield_explorer.state.analysis import STEPS
from cofield_explorer.state.examples import examples, with_example, with_simulated_data
from cofield_explorer.state.opening import TABLE_SUFFIXES, with_table
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import with_parameters, with_starting_values
from cofield_explorer.widgets.controls import (
    Control,
    Section,
    button,
    choice,
    file_opener,
    slider,
    untitled,
)


def data_bar(settings: Settings) -> list[Section]:
    def open_example(key: str) -> Settings:
        return with_example(settings, key) if key else settings

    titles = {"": "Examples", **{key: entry["title"] for key, entry in examples().items()}}
    opened = functools.partial(with_table, settings)
    simulated = functools.partial(with_simulated_data, settings)
    dropping, truth = (
        "Open a text file, a workbook, a file of points or a raster. You can also drop it on the "
        "page",
        "Open simulated data whose true model is known",
    )
    sources = [
        file_opener("table", "Open table…", dropping, TABLE_SUFFIXES, MAX_TABLE_BYTES, opened),
        choice("example", "Example", truth, "", titles, open_example).as_list().slowly(),
        button(
            "simulate",
            "Simulate data",
            "Simulate data at 300 sites from the current model",
            simulated,
        ).slowly(),
    ]
    return untitled(*sources, *(_steps_and_fit(settings) if settings.data.analysis else ()))


def phone_bar(settings: Settings) -> list[Section]:
    """The bar in one row. The ways to other data add a second, in the Table step."""
    (bar,) = data_bar(settings)
    if not settings.data.analysis:
        return [bar]
    *sources, step, fit, suggest = bar.controls
    row = Section("", [step.as_list(), fit, replace(suggest, label="Suggest")])
    return [row, Section("Other data", sources)] if settings.display.step == "table" else [row]


def _steps_and_fit(settings: Settings) -> Iterator[Control]:
    step, source = settings.display.step, settings.data.source
    yield choice("step", "Step", "", step, STEPS, lambda step: settings.replace(step=step, full=""))
    if settings.data.job:
        text = "Stop the computation, and leave the sliders as they are"
        yield button("cancel", "Cancel", text, lambda: settings.replace(job=None))
    else:
        text = "Estimate the free parameters, starting from the sliders’ values"
        fit = button("fit", "Fit", text, lambda: settings.replace(job=fit_job(settings)))
        yield fit.enabled(not (source and source.problem))
    text = "Search for the transforms and the model that suit the data best, and fit that model"
    search = button(
        "suggest", "Suggest a model", text, lambda: settings.replace(job=suggest_job(settings))
    )
    yield search.enabled(not (settings.data.job or (source and source.problem)))


def nugget_section(settings: Settings) -> Section:
    return Section("Nuggets and start", [*_nugget_sliders(settings), *_starts(settings)])


def _nugget_sliders(settings: Settings) -> Iterator[Control]:
    study, nugget = settings.loaded.study, settings.loaded.nugget
    values = (*nugget.sds, *nugget.correlation)
    scalars = nugget_parameters(study.spread) + nugget_correlation_parameters(study.data.p)
    for scalar, value in zip(scalars, values, strict=True):

        def move(value: float, scalar: ScalarParameter = scalar) -> Settings:
            return settings.with_nugget(split_nuggets({scalar: value}, nugget)[1])

        if has_effect(settings, scalar):
            style = slider_for(settings.model, scalar)
            yield slider(scalar.name, scalar.label, style.help, value, style.span, move)


def _starts(settings: Settings) -> Iterator[Control]:
    yield button(
        "restart", "Start from the data", "", lambda: with_starting_values(settings)
    ).slowly()
    if truth := settings.loaded.source.truth:
        yield button("truth", "Show the truth", "", lambda: with_parameters(settings, *truth))
