"""Settings as JSON for a file, and packed for the page's address."""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from cofield import CofieldError, Model, Outline, model_from_dict, model_to_dict
from cofield.checks import one_of, show
from cofield.crs import checked_crs
from cofield.data import Columns
from cofield.io import check_format, parse_json, plain, region_from_dict, region_to_dict, tupled
from cofield.models import Nugget, Span, as_nugget
from cofield_explorer.app.tabs import ALL_VIEWS
from cofield_explorer.state.analysis import STEPS, Analysis, DataSource
from cofield_explorer.state.declarations import (
    OPTIONAL,
    STORED,
    DataOptions,
    declared,
    declared_values,
    non_default,
)
from cofield_explorer.state.domain import AROUND_DATA, SHAPES, UPLOADED, Domain, check_nodes
from cofield_explorer.state.examples import example_source, examples
from cofield_explorer.state.lessons import Lesson, lessons
from cofield_explorer.state.presets import presets
from cofield_explorer.state.settings import DataState, Display, Settings
from cofield_explorer.state.starting import with_data

FORMAT = 1
_MOST_UNPACKED = 2**16
_DATA_OPTIONS = [view.options for view in ALL_VIEWS if issubclass(view.options, DataOptions)]
_OPTIONS = [view.options for view in ALL_VIEWS if view.options not in _DATA_OPTIONS]
_ALWAYS_WRITTEN = "coords", "values", "lonlat", "covariates", "replicate", "only", "long"


def to_document(settings: Settings, *, with_outline: bool) -> dict[str, Any]:
    """All that declares STORED. It names an example, but holds nothing of a visitor's own table."""
    analysis, domain = settings.data.analysis, settings.domain
    example = analysis if analysis and analysis.source.example else None
    stored = settings.values(STORED) | _stored(*map(settings.options, _OPTIONS))
    if stored["quantities"] is None:  # so that old links stay the same
        del stored["quantities"]
    document: dict[str, Any] = {
        "format": FORMAT,
        **{key: model_to_dict(v) if isinstance(v, Model) else v for key, v in stored.items()},
        "spans": {name: (span.low, span.high, span.log) for name, span in settings.spans},
    }
    if with_outline and domain.shape == UPLOADED and domain.upload:
        document["outline"] = region_to_dict(domain.upload)
    elif domain.shape == UPLOADED or (domain.shape == AROUND_DATA and not example):
        document |= {"shape": "square", "withheld": True}
    if example:
        document["data"] = {
            "step": settings.display.step,
            "method": example.study.method,
            "nodes": example.study.nodes,
            **({"extension": example.study.extension} if example.study.extension else {}),
            **_stored(example.source, example, *map(settings.options, _DATA_OPTIONS)),
        }
    elif analysis:
        document |= {"field_names": (), "withheld": True}
    crs = analysis.source.columns.crs if analysis else settings.data.unattached_crs
    if crs and not example:  # an example's is among its columns, and a file's own stays with it
        document["crs"] = crs
    nugget = analysis.nugget if analysis else settings.data.unattached_nugget
    if not example and nugget and len(nugget.sds) == settings.model.p:
        document["nuggets"] = nugget.sds
    if (
        nugget
        and not nugget.independent
        and "nuggets" in (entries := document.get("data", document))
    ):
        entries["nugget_correlation"] = nugget.correlation  # optional, so old links stay the same
    if settings.display.lesson:
        lesson, step = settings.display.lesson
        document["lesson"] = next(
            ([key, step] for key, known in lessons().items() if known is lesson), None
        )
    written = dict(plain(document))
    if example:
        written["data"]["columns"] = _written_columns(example.source.columns)
    return written


def _written_columns(columns: Columns) -> dict[str, Any]:
    """Leave out the optional entries that have their defaults, so that old links stay the same."""
    defaults = plain(Columns((), ()))
    return {k: v for k, v in plain(columns).items() if k in _ALWAYS_WRITTEN or v != defaults[k]}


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
    return _packed(to_document(settings, with_outline=False))


def short_link(document: Any) -> str:
    """A link that opens what `document` does, without the entries that would be filled in alike."""

    def opened(entries: Any) -> dict[str, Any]:
        return to_document(from_document(entries), with_outline=False)

    whole = opened(document)
    needed = {key: document[key] for key in ("format", "model", "size", "data") if key in document}
    filled = opened(needed)
    short = needed | {key: value for key, value in document.items() if value != filled.get(key)}
    if "spans" in short:
        short["spans"] = {k: v for k, v in short["spans"].items() if v != filled["spans"].get(k)}
    return _packed(short if opened(short) == whole else document)


def _packed(document: Any) -> str:
    text = json.dumps(document, separators=(",", ":"))
    return f"{FORMAT}.{base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip('=')}"


def link_document(link: str) -> Any:
    version, _, packed = link.partition(".")
    if version.isdecimal() and version != str(FORMAT):
        raise CofieldError(
            f"It is of format {version[:9]}, and this cofield reads format {FORMAT}. Open it with "
            "the version of cofield that made it."
        )
    try:
        reader = zlib.decompressobj()
        content = reader.decompress(base64.urlsafe_b64decode(packed + "==="), _MOST_UNPACKED)
    except (ValueError, zlib.error):
        content = b""
    if not content or not reader.eof or version != str(FORMAT):
        raise CofieldError("It is damaged, or cut short. Copy the whole link again.")
    return parse_json(content, "settings", 2**20)


def _stored(*parts: Any) -> dict[str, Any]:
    return {
        key: value
        for part in parts
        for key, value in declared_values(part, STORED).items()
        if key not in declared(part.__class__, OPTIONAL) or value != getattr(part.__class__, key)
    }


def _settings(document: Mapping[str, Any]) -> Settings:
    own = _read(document, Settings, Domain, Display, DataState)
    model = own["model"]
    settings = Settings.for_model(model, own.get("size"))
    shapes = list(SHAPES)
    upload = region_from_dict(document["outline"]) if "outline" in document else None
    if isinstance(upload, Outline):
        shapes.append(UPLOADED)
    if data := document.get("data"):
        settings = _with_example(settings, data)
        shapes.append(AROUND_DATA)
    own["shape"] = one_of("shape", own.get("shape", settings.domain.shape), shapes)
    own["form"] = one_of("form", own.get("form", model.form), model.forms or ("",))
    own["preset"] = own["preset"] if own.get("preset") in presets() else ""
    return settings.replace(
        **own,
        upload=upload,
        spans=tuple(_spans(document.get("spans", {}))),
        lesson=_place_in_lesson(document.get("lesson")),
        unattached=_nugget(document, model.p) if document.get("nuggets") else None,
        unattached_crs=checked_crs(document["crs"]) if document.get("crs") else None,
        view_options=non_default(kind(**_read(document, kind)) for kind in _OPTIONS),
    ).with_fresh_spans()


def _nugget(entries: Mapping[str, Any], p: int) -> Nugget:
    return as_nugget(entries["nuggets"], p, entries.get("nugget_correlation"))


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
    source = example_source(one_of("example", data["example"], list(examples())))
    columns = Columns(**tupled(data["columns"]))
    reading = {key: data[key] for key in declared(DataSource, STORED) if key in data}
    model, nugget = settings.model, _nugget(data, len(columns.values))
    suits = (model.p, model.d) == (len(columns.values), len(columns.coords))
    source = source.reread(**reading | {"columns": columns})
    # An example with rivals is too small to give starting values, so one of them stands in.
    models = [model] if suits else [rival for _, rival in source.rivals]
    opened = with_data(settings, source, (models[0], nugget) if models else None)
    if opened.data.analysis is None:
        raise CofieldError(opened.data.source.problem if opened.data.source else "")
    study = opened.loaded.study.replace(
        method=data["method"], nodes=data["nodes"], extension=data.get("extension")
    )
    check_nodes(study.mesh_nodes)
    own = _read(data, Analysis) | {"study": study}
    study.data.replicate_index(own["replicate"])
    if (point := own.get("point")) and len(point) != study.data.d:
        raise CofieldError(f"point cannot be {show(point)}.")
    options = non_default(kind(**_read(data, kind)) for kind in _DATA_OPTIONS)
    step = one_of("step", data["step"], list(STEPS))
    return (
        opened.replace(model=model, step=step)
        .with_analysis(**own, view_options=options)
        .with_nugget(nugget)
    )


def _read(entries: Mapping[str, Any], *kinds: type) -> dict[str, Any]:
    """The stored fields of the dataclasses `kinds`. One that is absent keeps its default."""
    hints = {key: hint for kind in kinds for key, hint in declared(kind, STORED).items()}
    return {key: _typed(key, entries[key], hint) for key, hint in hints.items() if key in entries}


def _typed(key: str, value: Any, hint: Any) -> Any:
    """Convert a JSON value to the type `hint`, or refuse it."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Model:
        return model_from_dict(value)
    if origin in (Union, UnionType):  # only `X | None` is stored
        return None if value is None else _typed(key, value, parts[0])
    if origin is Literal:
        return one_of(key, value, parts)
    if origin is Mapping:
        return {name: _typed(key, item, parts[1]) for name, item in value.items()}
    if origin is tuple and isinstance(value, list):
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        if len(parts) == len(value):
            return tuple(_typed(key, *each) for each in zip(value, parts, strict=True))
    elif hint is float:
        if type(value) in (int, float) and math.isfinite(value):
            return value
    elif type(value) is hint and not (hint is str and len(value) > 200):
        return value
    raise CofieldError(f"{key} cannot be {show(value)}.")
