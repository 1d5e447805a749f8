"""The presets in assets/presets: a model, and the scale to look at it on."""

import functools
import json
from collections.abc import Mapping
from types import MappingProxyType

from cofield import model_from_dict
from cofield_explorer.resources import ASSETS
from cofield_explorer.state.settings import Settings

OPENING = "opening"


@functools.cache
def presets() -> Mapping[str, tuple[str, str, Settings]]:
    """By key: each preset's source, title and settings."""
    found = {}
    for path in sorted((ASSETS / "presets").glob("*.json")):
        group = json.loads(path.read_text(encoding="utf-8"))
        for entry in group["presets"]:
            settings = Settings.for_model(model_from_dict(entry["model"]), entry["size"]).replace(
                preset=entry["key"],
                **entry.get("settings", {}),
                unit=entry.get("unit", ""),
                field_names=tuple(entry.get("fields", ())),
            )
            found[entry["key"]] = group["source"], entry["title"], settings
    return MappingProxyType(found)


def preset_settings(key: str = OPENING) -> Settings:
    return presets()[key][2]
