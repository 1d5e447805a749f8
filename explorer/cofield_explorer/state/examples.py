"""Simulated data: the examples in assets/examples, and new ones from the current model."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from typing import Any

from cofield import Interval, Sphere, model_from_dict, simulate_data
from cofield.inference import can_draw_exactly
from cofield.io import format_data, parse_table
from cofield.notation import rounded
from cofield_explorer.resources import ASSETS
from cofield_explorer.state.analysis import DataSource
from cofield_explorer.state.opening import guessed_source
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import with_data

_SITES = 300
_NUGGET_SHARE = 0.15


@functools.cache
def examples() -> Mapping[str, Mapping[str, Any]]:
    """By the stem of each one's table: its title, true model, nuggets and transform."""
    return dict(json.loads((ASSETS / "examples" / "truth.json").read_text(encoding="utf-8")))


def example_source(key: str) -> DataSource:
    entry = examples()[key]
    source = guessed_source(
        f"{key}.csv", parse_table((ASSETS / "examples" / f"{key}.csv").read_bytes())
    )
    columns = dataclasses.replace(
        source.columns, values=tuple(entry.get("values", source.columns.values))
    )
    truth = (model_from_dict(entry["model"]), tuple(entry["nuggets"])) if "model" in entry else None
    return source.replace(
        example=key,
        columns=columns,
        truth=truth,
        transforms=dict.fromkeys(columns.values, entry.get("transform")),
        mean=entry.get("mean", "constant"),
        region=Interval(*entry["interval"]) if "interval" in entry else None,
        nodes=entry.get("nodes"),
        rivals=tuple(
            (name, preset_settings(preset).model)
            for name, preset in entry.get("presets", {}).items()
        ),
    )


def with_example(settings: Settings, key: str, preset: str = "") -> Settings:
    """Open an example. One that is too small to give starting values opens on a preset."""
    entry, source = examples()[key], example_source(key)
    if "presets" not in entry:
        return with_data(settings.replace(step="tune"), source)
    preset = preset or list(entry["presets"].values())[-1]
    given = preset_settings(preset).model, tuple(entry["nuggets"])
    return with_data(settings.replace(step="tune"), source, given).replace(preset=preset)


def with_preset(settings: Settings, preset: str) -> Settings:
    """Go to a preset, and open its example unless the visitor has a table of their own."""
    own_table = settings.data.source and not settings.data.source.example
    for key, entry in examples().items():
        if preset in entry.get("presets", {}).values() and not own_table:
            return with_example(settings, key, preset)
    if (source := settings.data.source) and source.rivals:  # those data came with the last preset
        settings = settings.replace(
            source=None, analysis=None, job=None, tab="explore", shape="square"
        )
    return settings.restarted(preset_settings(preset))


def with_simulated_data(settings: Settings) -> Settings:
    model, region, extension = settings.model, settings.region, settings.domain.extension
    if isinstance(region, Sphere):  # longitude and latitude mean the Earth
        model, region = model.rescaled(Sphere().radius / region.radius), Sphere()
        extension = 0
    nuggets = tuple(rounded(_NUGGET_SHARE * sd) for sd in model.sd())
    exact = can_draw_exactly(model, _SITES) and extension > 0
    mesh = region.mesh(settings.domain.nodes, extension)
    data = simulate_data(model, mesh, nuggets, sites=_SITES, seed=settings.seed, exact=exact)
    table = parse_table(format_data(data).encode())
    source = guessed_source(f"simulated-seed-{settings.seed}.csv", table)
    source = source.replace(columns=data.columns, truth=(model, nuggets))
    return with_data(settings.replace(step="tune"), source, source.truth)
