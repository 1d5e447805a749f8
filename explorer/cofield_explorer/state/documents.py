"""Settings as JSON, for a file, and packed, for the page's address."""

import base64
import dataclasses
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from cofield import CofieldError, Outline, model_from_dict, model_to_dict
from cofield.checks import one_of, show
from cofield.data import Columns
from cofield.io import check_format, parse_json, plain, region_from_dict, region_to_dict, tupled
from cofield.models import Span, checked_nuggets
from cofield_explorer.state.bench import STEPS
from cofield_explorer.state.examples import example_draft, examples
from cofield_explorer.state.following import with_draft
from cofield_explorer.state.lessons import Lesson, lessons
from cofield_explorer.state.presets import presets
from cofield_explorer.state.settings import Settings, check_nodes
from cofield_explorer.state.shapes import AROUND_DATA, SHAPES, UPLOADED

FORMAT = 1
_MOST_UNPACKED = 2**16

_PLAIN: dict[str, type] = {
    **dict.fromkeys("form shape spectral preset unit tab full language".split(), str),
    **dict.fromkeys("size extension".split(), float),
    **dict.fromkeys("nodes seed".split(), int),
    **dict.fromkeys("matching mesh_shown sd_shown log_tails".split(), bool),
    **dict.fromkeys("projector dark sliders_shown".split(), bool),
}
_OF_DRAFT = "decimal", "mean", "transforms"
_OF_BENCH = "replicate", "layer", "prior", "nugget_rule", "leave_out"


def to_document(settings: Settings, *, with_outline: bool) -> dict[str, Any]:
    """No table that a visitor opened is in it, nor any name from one; an example is, by its key."""
    bench = settings.bench
    example = bench if bench and bench.draft.example else None
    document = {
        "format": FORMAT,
        "model": model_to_dict(settings.model),
        **{key: getattr(settings, key) for key in (*_PLAIN, "reference", "pair", "limits")},
        "spans": {name: dataclasses.astuple(span) for name, span in settings.spans},
        "field_names": () if bench and not example else settings.field_names,
        "pinned": settings.pinned and model_to_dict(settings.pinned),
    }
    if with_outline and settings.shape == UPLOADED and settings.upload:
        document["outline"] = region_to_dict(settings.upload)
    elif settings.shape == UPLOADED or (settings.shape == AROUND_DATA and not example):
        document |= {"shape": "square", "withheld": True}
    if example:
        document["data"] = {
            "example": example.draft.example,
            "step": settings.step,
            "method": example.study.method,
            "nodes": example.study.nodes,
            **{key: getattr(example.draft, key) for key in ("columns", *_OF_DRAFT)},
            **{
                key: getattr(example, key)
                for key in ("nuggets", "direction", "point", "statuses", *_OF_BENCH)
            },
        }
    elif bench:
        document["withheld"] = True
    nuggets = bench.nuggets if bench else settings.awaited_nuggets
    if not example and len(nuggets) == settings.model.p:
        document["nuggets"] = nuggets
    if settings.lesson:
        lesson, step = settings.lesson
        document["lesson"] = next(
            ([key, step] for key, known in lessons().items() if known is lesson), None
        )
    return dict(plain(document))


def from_document(document: Any) -> Settings:
    try:
        check_format(document, FORMAT)
        return _settings(document)
    except CofieldError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise CofieldError(
            f"The settings are damaged ({type(error).__name__}: {str(error)[:80]})."
        ) from None


def to_link(settings: Settings) -> str:
    """The value of the address's `s`: the format, a dot, and the document, compressed."""
    text = json.dumps(to_document(settings, with_outline=False), separators=(",", ":"))
    return f"{FORMAT}.{base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip('=')}"


def link_document(link: str) -> Any:
    version, _, packed = link.partition(".")
    if version.isdecimal() and version != str(FORMAT):
        raise CofieldError(
            f"It is of format {version[:9]}, and this cofield reads format {FORMAT}."
        )
    try:
        reader = zlib.decompressobj()
        content = reader.decompress(base64.urlsafe_b64decode(packed + "==="), _MOST_UNPACKED)
    except (ValueError, zlib.error):
        content = b""
    if not content or not reader.eof or version != str(FORMAT):
        raise CofieldError("It is damaged, or cut short.")
    return parse_json(content, "settings", 2**20)


def _settings(document: Mapping[str, Any]) -> Settings:
    model = model_from_dict(document["model"])
    own = {key: _typed(key, document[key], kind) for key, kind in _PLAIN.items() if key in document}
    settings = Settings.fitting(model, own.get("size"))
    if data := document.get("data"):
        settings = _with_example(settings, data)
    upload = region_from_dict(document["outline"]) if "outline" in document else None
    shapes = list(SHAPES)
    if isinstance(upload, Outline):
        shapes.append(UPLOADED)
    if data:
        shapes.append(AROUND_DATA)
    own["shape"] = one_of("shape", own.get("shape", settings.shape), shapes)
    own["form"] = one_of("form", own.get("form", model.form), model.forms or ("",))
    own["preset"] = own["preset"] if own.get("preset") in presets() else ""
    limits, pinned, nuggets = map(document.get, ("limits", "pinned", "nuggets"))
    names = document.get("field_names", ())
    return settings.replace(
        **own,
        upload=upload,
        reference=_numbers("reference", document.get("reference", settings.reference), 2),
        pair=tuple(map(int, _numbers("pair", document.get("pair", settings.pair), 2))),
        limits=limits and tuple(_numbers("limits", ends, 2) for ends in limits),
        spans=tuple(_spans(document.get("spans", {}))),
        field_names=tuple(_typed("field_names", name, str) for name in names),
        pinned=pinned and model_from_dict(pinned),
        lesson=_place_in_lesson(document.get("lesson")),
        awaited=nuggets and checked_nuggets(nuggets, model.p),
    ).respanned()


def _spans(entries: Mapping[str, Any]) -> Iterator[tuple[str, Span]]:
    for name, (low, high, log) in entries.items():
        if (0 if log else -math.inf) < float(low) < float(high) < math.inf:
            yield name, Span(float(low), float(high), bool(log))


def _place_in_lesson(place: Any) -> tuple[Lesson, int] | None:
    """This server may lack the lesson, or some of its steps."""
    if not place or (lesson := lessons().get(place[0])) is None:
        return None
    return lesson, min(max(int(place[1]), 0), len(lesson.steps) - 1)


def _with_example(settings: Settings, data: Mapping[str, Any]) -> Settings:
    draft = example_draft(one_of("example", data["example"], list(examples())))
    columns = Columns(**tupled(data["columns"]))
    changed = draft.reread(columns=columns, **{key: data[key] for key in _OF_DRAFT})

    nuggets = checked_nuggets(data["nuggets"], len(columns.values))
    fitting = settings.model.p == len(columns.values) and settings.model.d == len(columns.coords)
    loaded = with_draft(settings, changed, (settings.model, nuggets) if fitting else None)
    if loaded.bench is None:
        raise CofieldError(loaded.draft.problem if loaded.draft else "")
    study = loaded.bench.study.replace(method=data["method"], nodes=data["nodes"])
    check_nodes(study.mesh_nodes)
    study.data.replicate_index(data["replicate"])
    step, direction = one_of("step", data["step"], list(STEPS)), data["direction"]
    statuses = {name: _typed("statuses", text, str) for name, text in data["statuses"].items()}
    return loaded.replace(model=settings.model, step=step).with_bench(
        **{key: _typed(key, data[key], str) for key in _OF_BENCH},
        study=study,
        nuggets=nuggets,
        direction=None if direction is None else _numbers("direction", [direction], 1)[0],
        point=data["point"] and _numbers("point", data["point"], study.data.d),
        statuses=statuses,
    )


def _typed(key: str, value: object, kind: type) -> Any:
    fits = type(value) is kind or (kind is float and type(value) is int)
    if not fits or (isinstance(value, str) and len(value) > 200):
        raise CofieldError(f"{key} cannot be {show(value)}.")
    return value


def _numbers(key: str, values: Any, count: int) -> tuple[float, ...]:
    numbers = tuple(float(_typed(key, value, float)) for value in values)
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise CofieldError(f"{key} cannot be {show(values)}.")
    return numbers
