"""Model files: one JSON object with `format`, `family` and the family's parameters."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cofield.checks import check_keys, is_list, one_of, show
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited, replacing
from cofield.io.stored.json_text import check_format, format_json, parse_json, plain
from cofield.models import FAMILIES, MAX_SCALES, Model, checked_nuggets

FORMAT = 1
MAX_FIT_BYTES = 32 * 2**20
_MAX_MODEL_BYTES = 2**20


def model_from_dict(entries: Mapping[str, Any]) -> Model:
    """Make a model from the entries of a model file.

    Parameters
    ----------
    entries : mapping
        "format", the "family" by name, and the arguments of that family.

    Returns
    -------
    Model
        The validated model.

    Examples
    --------
    >>> import cofield
    >>> entries = {"format": 1, "family": "matern_spde", "sigma": [2], "kappa": [0.5]}
    >>> cofield.model_from_dict(entries) == cofield.MaternSPDE(sigma=[2], kappa=[0.5])
    True
    """
    if not isinstance(entries, Mapping):
        raise CofieldError(f"A model must be a JSON object, not {show(entries)}.")
    check_format(entries, FORMAT)
    arguments = {key: value for key, value in entries.items() if key != "format"}
    if "family" not in arguments:
        raise CofieldError(f"The key 'family' is missing: give one of {', '.join(FAMILIES)}.")
    family = FAMILIES[one_of("family", arguments.pop("family"), list(FAMILIES))]

    check_keys(arguments, family, f"a {family.family} model")
    if is_list(parts := arguments.get("parts", ())) and 0 < len(parts) <= MAX_SCALES:
        arguments["parts"] = [_part_from_dict(n, part) for n, part in enumerate(parts, 1)]
    return family(**arguments)


def _part_from_dict(number: int, entries: Any) -> Model:
    try:
        if isinstance(entries, Mapping) and "parts" in entries:
            raise CofieldError("A part cannot have parts of its own.")
        return model_from_dict(entries)
    except CofieldError as error:
        raise CofieldError(f"In part {number}: {error}") from None


def model_to_dict(model: Model) -> dict[str, Any]:
    """Give the entries of a model's file, with the defaults written out.

    Parameters
    ----------
    model : Model
        A model of any family except `SpectralRoot`, which holds code.

    Returns
    -------
    dict
        "format", "family" and the model's arguments, as values that JSON can hold.
    """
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
    if parts := getattr(model, "parts", None):
        listed = map(model_to_dict, parts)
        entries["parts"] = [{k: v for k, v in part.items() if k != "format"} for part in listed]
    return dict(plain(entries))


def is_fit(entries: object) -> bool:
    return isinstance(entries, dict) and {"model", "log_likelihood"} <= set(entries)


def format_model(model: Model) -> str:
    return format_json(model_to_dict(model))


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model from a JSON file.

    Parameters
    ----------
    path : str or path-like
        A model file, or a fit file, whose model is taken.

    Returns
    -------
    Model
        The validated model.
    """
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
    """Write a model to a JSON file, which `load_model`, the commands and the page read.

    Parameters
    ----------
    model : Model
        A model of any family except `SpectralRoot`, which holds code.
    path : str or path-like
        The file. One that exists is replaced, but only if the writing succeeds.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.2, 0.1], rho=[0.8])
    >>> cofield.save_model(model, "model.json")
    >>> cofield.load_model("model.json") == model
    True
    """
    with replacing(Path(path)) as draft:
        draft.write_text(format_model(model), encoding="utf-8")
