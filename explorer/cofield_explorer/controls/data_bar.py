"""The controls above the Data tab, and those on its cards for tuning."""

import functools
import math
from collections.abc import Iterator

from cofield import condition
from cofield.io import MAX_TABLE_BYTES, format_csv, parse_table, predict_table
from cofield.models import checked_nuggets, nugget_parameters, slider_for
from cofield_explorer.controls.items import (
    Control,
    Download,
    Section,
    button,
    choice,
    file_opener,
    slider,
    untitled,
)
from cofield_explorer.state import Settings
from cofield_explorer.state.bench import STEPS
from cofield_explorer.state.data_maps import layers, shown_layer
from cofield_explorer.state.examples import examples, with_example, with_simulated_data
from cofield_explorer.state.following import matched, new_draft, with_draft, with_model
from cofield_explorer.state.jobs import fit_job

TABLE_SUFFIXES = ".csv,.tsv,.txt,.dat,.xlsx"


def with_table(settings: Settings, content: bytes, filename: str) -> Settings:
    return with_draft(settings.replace(step="table"), new_draft(filename, parse_table(content)))


def data_bar(settings: Settings) -> list[Section]:
    controls = [
        file_opener(
            "table",
            "Open table…",
            "CSV, TSV or xlsx; or drop it on the page",
            TABLE_SUFFIXES,
            MAX_TABLE_BYTES,
            functools.partial(with_table, settings),
        ),
        choice(
            "example",
            "Example",
            "Simulated data with a known truth",
            "",
            {"": "Examples", **{key: entry["title"] for key, entry in examples().items()}},
            lambda key: with_example(settings, key) if key else settings,
            kind="select",
        ).slowly(),
        button(
            "simulate",
            "Simulate data",
            "300 sites from the current model",
            lambda: with_simulated_data(settings),
        ).slowly(),
    ]
    if settings.bench:
        controls.append(
            choice(
                "step",
                "Step",
                "",
                settings.step,
                STEPS,
                lambda step: settings.replace(step=step, full=""),
            )
        )
        if settings.job:
            controls.append(
                button(
                    "cancel",
                    "Cancel",
                    "Stop, and keep the sliders as they are",
                    lambda: settings.replace(job=None),
                )
            )
        else:
            text = "Estimate the free parameters, from where the sliders stand"
            fit = button("fit", "Fit", text, lambda: settings.replace(job=fit_job(settings)))
            controls.append(fit.enabled(not (settings.draft and settings.draft.problem)))
    return untitled(*controls)


def nugget_section(settings: Settings) -> Section:
    return Section("Nuggets and start", [*_nugget_sliders(settings), *_starts(settings)])


def maps_tools(settings: Settings) -> list[Section]:
    bench = settings.loaded

    def predict_at(content: bytes, filename: str) -> Download:
        table = parse_table(content)
        posterior = condition(settings.study, settings.model, bench.nuggets)
        columns, notices = predict_table(
            posterior,
            table,
            replicate=bench.replicate,
            decimal=table.if_in_doubt(bench.draft.decimal),
        )
        return Download("predictions-at-sites.csv", format_csv(columns).encode(), " ".join(notices))

    controls = [
        choice(
            "layer",
            "Layer",
            "What the maps show",
            shown_layer(settings),
            layers(settings),
            lambda layer: settings.with_bench(layer=layer),
        )
    ]
    if len(labels := bench.study.data.replicates) > 1:
        options = {label: label for label in labels}
        controls.append(
            choice(
                "replicate",
                "Replicate",
                "",
                bench.replicate,
                options,
                lambda label: settings.with_bench(replicate=label),
                kind="select",
            )
        )
    text = "Open a table of sites, and download predictions there"
    controls.append(
        file_opener("sites", "At sites…", text, TABLE_SUFFIXES, MAX_TABLE_BYTES, predict_at)
    )
    return untitled(*controls)


def variogram_tools(settings: Settings) -> list[Section]:
    bench = settings.loaded
    angles = range(0, 180, 30) if bench.study.data.d == 2 else [0]
    options: dict[float | None, str] = {None: "all directions"}
    options |= {math.radians(a): f"along {a}°" for a in angles}
    text = "Along one direction, the cross-correlation shows any asymmetry"
    control = choice(
        "direction",
        "Direction",
        text,
        bench.direction,
        options,
        lambda a: settings.with_bench(direction=a),
        kind="select",
    )
    return untitled(control)


def _nugget_sliders(settings: Settings) -> Iterator[Control]:
    bench = settings.loaded
    for scalar, nugget in zip(nugget_parameters(bench.study.spread), bench.nuggets, strict=True):

        def turn(value: float, i: int = scalar.index[0]) -> Settings:
            nuggets = [*bench.nuggets[:i], value, *bench.nuggets[i + 1 :]]
            return settings.with_bench(nuggets=checked_nuggets(nuggets, len(nuggets)))

        style = slider_for(settings.model, scalar)
        yield slider(scalar.name, scalar.label, style.help, nugget, style.span, turn)


def _starts(settings: Settings) -> Iterator[Control]:
    yield button("restart", "Start from the data", "", lambda: matched(settings)).slowly()
    if truth := settings.loaded.draft.truth:
        yield button("truth", "Show the truth", "", lambda: with_model(settings, *truth))
