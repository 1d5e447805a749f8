"""Model files: one JSON object with `format`, `family` and the family's parameters."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cofield.errors import CofieldError
from cofield.io.files import read_limited, replacing
from cofield.models import FAMILIES, Model
from cofield.models.parameters import check_keys, one_of, show

FORMAT = 1
MAX_MODEL_BYTES = 2**20


def model_from_dict(entries: Mapping[str, Any]) -> Model:
    """The model that a parsed model file describes."""
    if not isinstance(entries, Mapping):
        raise CofieldError(f"A model must be a JSON object, not {show(entries)}.")
    arguments = dict(entries)
    version = arguments.pop("format", FORMAT)
    if isinstance(version, bool) or version != FORMAT:
        raise CofieldError(f"format must be {FORMAT} for this cofield, not {show(version)}.")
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
    return dict(json.loads(json.dumps(entries)))  # tuples become lists


def parse_model(content: bytes) -> Model:
    """The model in the bytes of a model file, in UTF-8, UTF-16 or UTF-32."""
    if len(content) > MAX_MODEL_BYTES:
        raise CofieldError("A model file may hold at most 1 MiB.")
    try:
        entries = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise CofieldError(
            f"Not valid JSON: {error.msg.removesuffix(' at').lower()} at line {error.lineno}, "
            f"column {error.colno}."
        ) from None
    except CofieldError:
        raise
    except (ValueError, RecursionError):
        raise CofieldError("Not a model file: it cannot be read as JSON text.") from None
    return model_from_dict(entries)


def format_model(model: Model) -> str:
    """The text of a model file, a key to a line."""
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in model_to_dict(model).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file."""
    content = read_limited(Path(path), MAX_MODEL_BYTES)
    try:
        return parse_model(content)
    except CofieldError as error:
        raise CofieldError(f"{path}: {error}") from None


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file."""
    with replacing(Path(path)) as draft:
        draft.write_text(format_model(model), encoding="utf-8")


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in items:
        if key in entries:
            raise CofieldError(f"The key {show(key)} is given twice.")
        entries[key] = value
    return entries
