"""Model files: one JSON object with `format`, `family` and the family's parameters."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cofield.checks import check_keys, one_of, show
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited, replacing
from cofield.io.stored.json_text import check_format, format_json, parse_json, plain
from cofield.models import FAMILIES, Model, checked_nuggets

FORMAT = 1
MAX_FIT_BYTES = 32 * 2**20
_MAX_MODEL_BYTES = 2**20


def model_from_dict(entries: Mapping[str, Any]) -> Model:
    """The model that a parsed model file describes."""
    if not isinstance(entries, Mapping):
        raise CofieldError(f"A model must be a JSON object, not {show(entries)}.")
    check_format(entries, FORMAT)
    arguments = {key: value for key, value in entries.items() if key != "format"}
    if "family" not in arguments:
        raise CofieldError(f"The key 'family' is missing: give one of {', '.join(FAMILIES)}.")
    family = FAMILIES[one_of("family", arguments.pop("family"), list(FAMILIES))]

    check_keys(arguments, family, f"a {family.family} model")
    return family(**arguments)


def model_to_dict(model: Model) -> dict[str, Any]:
    """The entries of a model file, with every default written out."""
    if model.family not in FAMILIES:
        raise CofieldError(f"A {type(model).__name__} holds code, so it has no model file.")
    keys = ["d", *(p.key for p in model.parameters), *(f.name for f in dataclasses.fields(model))]
    values = dataclasses.asdict(
        model, dict_factory=lambda items: {k: v for k, v in items if v is not None}
    )
    entries = {
        "format": FORMAT,
        "family": model.family,
        **{key: values[key] for key in keys if key in values},
    }
    return dict(plain(entries))


def is_fit(entries: object) -> bool:
    return isinstance(entries, dict) and {"model", "log_likelihood"} <= set(entries)


def format_model(model: Model) -> str:
    return format_json(model_to_dict(model))


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, or the model in a fit file."""
    return load_start(path)[0]


def load_start(path: str | os.PathLike[str]) -> tuple[Model, tuple[float, ...] | None]:
    """The model, and the nuggets if the file is a fit."""
    content = read_limited(Path(path), MAX_FIT_BYTES)
    with naming(path):
        if b'"log_likelihood"' in content:  # only a fit is worth parsing at any length
            entries = parse_json(content, "fit", MAX_FIT_BYTES)
        else:
            entries = parse_json(content, "model", _MAX_MODEL_BYTES)
        if not is_fit(entries):
            return model_from_dict(entries), None
        model, nuggets = model_from_dict(entries["model"]), entries.get("nuggets")
        return model, nuggets and checked_nuggets(nuggets, model.p)


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file."""
    with replacing(Path(path)) as draft:
        draft.write_text(format_model(model), encoding="utf-8")
