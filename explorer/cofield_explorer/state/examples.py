"""Simulated data: the examples in assets/examples, and new ones from the current model."""

import functools
import json
from collections.abc import Mapping
from typing import Any

from cofield import Sphere, model_from_dict, simulate_data
from cofield.inference.simulated import can_draw_exactly
from cofield.io.csv_files import format_data
from cofield.io.tables import parse_table
from cofield.models.driven import rounded
from cofield_explorer.resources import ASSETS
from cofield_explorer.state.following import new_draft, with_draft, with_model
from cofield_explorer.state.settings import Settings

_SITES = 300
_NUGGET_SHARE = 0.15


@functools.cache
def examples() -> Mapping[str, Mapping[str, Any]]:
    """By the stem of each one's table: its title, true model, nuggets and transform."""
    return dict(json.loads((ASSETS / "examples" / "truth.json").read_text(encoding="utf-8")))


def with_example(settings: Settings, key: str) -> Settings:
    entry = examples()[key]
    draft = new_draft(f"{key}.csv", parse_table((ASSETS / "examples" / f"{key}.csv").read_bytes()))
    truth = model_from_dict(entry["model"]), tuple(entry["nuggets"])
    transforms = dict.fromkeys(draft.columns.values, entry.get("transform"))
    return with_draft(
        settings.replace(step="tune"), draft.replace(truth=truth, transforms=transforms)
    )


def with_simulated_data(settings: Settings) -> Settings:
    model, region, extension = settings.model, settings.region, settings.extension
    if isinstance(region, Sphere):  # longitude and latitude mean the Earth
        model, region = model.rescaled(Sphere().radius / region.radius), Sphere()
        extension = 0
    nuggets = tuple(rounded(_NUGGET_SHARE * sd) for sd in model.sd())
    exact = can_draw_exactly(model, _SITES) and extension > 0
    mesh = region.mesh(settings.nodes, extension)
    data = simulate_data(model, mesh, nuggets, sites=_SITES, seed=settings.seed, exact=exact)
    table = parse_table(format_data(data).encode())
    draft = new_draft(f"simulated, seed {settings.seed}", table)
    draft = draft.replace(columns=data.columns, truth=(model, nuggets))
    changed = with_draft(settings.replace(step="tune"), draft, model)
    return (
        changed if changed.draft and changed.draft.problem else with_model(changed, model, nuggets)
    )
