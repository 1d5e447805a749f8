"""What all of cofield's JSON files share."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cofield.checks import show
from cofield.errors import CofieldError


def parse_json(content: bytes, kind: str, max_bytes: int) -> Any:
    """Parse JSON in UTF-8, UTF-16 or UTF-32. `kind` names the file in messages."""
    if len(content) > max_bytes:
        raise CofieldError(f"A {kind} file may hold at most {max_bytes >> 20} MiB.")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise CofieldError(
            f"Not valid JSON: {error.msg.removesuffix(' at').lower()} at line {error.lineno}, "
            f"column {error.colno}."
        ) from None
    except CofieldError:
        raise
    except (ValueError, RecursionError):
        raise CofieldError(f"Not a {kind} file: it cannot be read as JSON text.") from None


def format_json(entries: Mapping[str, Any]) -> str:
    """JSON text with each key on a line of its own."""
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def check_format(entries: Mapping[str, Any], current: int) -> None:
    version = entries.get("format", current)
    if isinstance(version, bool) or version != current:
        raise CofieldError(
            f"format must be {current} for this cofield, not {show(version)}. Open the file with "
            "the version that wrote it."
        )


def plain(value: Any) -> Any:
    """As dicts, lists and numbers that JSON has; what is not finite becomes None."""
    if type(value) in (str, bool, int) or (type(value) is float and math.isfinite(value)):
        return value
    if type(value) in (list, tuple):  # the commonest case, ahead of the slower tests
        return list(map(plain, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def tupled(value: Any) -> Any:
    """A copy in which every list is a tuple."""
    if isinstance(value, dict):
        return {key: tupled(item) for key, item in value.items()}
    return tuple(map(tupled, value)) if isinstance(value, list) else value


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in items:
        if key in entries:
            raise CofieldError(f"The key {show(key)} is given twice.")
        entries[key] = value
    return entries
