"""Controls for the region and its mesh."""

from collections.abc import Iterator

from cofield import Outline
from cofield.io import MAX_OUTLINE_BYTES, parse_outline
from cofield.models import Span
from cofield.notation import rounded
from cofield_explorer.controls.items import Control, Section, choice, file_opener, slider, toggle
from cofield_explorer.state.following import natural_shape
from cofield_explorer.state.settings import NODE_LIMITS, Settings, default_nodes
from cofield_explorer.state.shapes import AROUND_DATA, SHAPES, UPLOADED


def domain_section(settings: Settings) -> Section:
    controls = [*_region_controls(settings), *_mesh_controls(settings)]
    if settings.tab == "data":  # the data's mesh is set beside the estimates
        of_outlines = ("lonlat", "edge") if settings.shape == UPLOADED else ()
        controls = [c for c in controls if c.name in ("shape", "outline", *of_outlines)]
    return Section("Domain and mesh", controls, folded=True)


def _with_shape(settings: Settings, shape: str) -> Settings:
    model, nodes = settings.model, settings.nodes
    if (d := 1 if shape == "line" else 2) != model.d:
        model = model.with_dimension(d)
        nodes = default_nodes(model)
    size, unit = settings.size, settings.unit
    if shape == UPLOADED and settings.upload:
        size, unit = settings.upload.size, "km" if settings.upload.lonlat else ""
        if not settings.bench:  # data have set the model's scale
            model = model.rescaled(rounded(size / settings.size))
    if shape == AROUND_DATA:
        size = settings.loaded.study.coordinates.region.size
    return settings.replace(
        model=model,
        shape=shape,
        size=size,
        unit=unit,
        nodes=nodes,
        extension=rounded(size / 2),
        reference=(0.5, 0.5),
        spans=settings.spans if model is settings.model else (),
    ).respanned()


def _with_outline(settings: Settings, outline: Outline) -> Settings:
    return _with_shape(settings.replace(upload=outline, shape="square"), UPLOADED)


def with_outline_file(settings: Settings, content: bytes) -> Settings:
    return _with_outline(settings, parse_outline(content))


def _region_controls(settings: Settings) -> Iterator[Control]:
    def set_size(size: float) -> Settings:
        resized = settings.replace(size=size, extension=settings.extension * size / settings.size)
        return resized.respanned(*(q.key for q in settings.model.parameters if q.length_power))

    shapes = SHAPES | ({UPLOADED: "Your outline"} if settings.upload else {})
    if settings.bench and isinstance(settings.bench.study.coordinates.region, Outline):
        shapes[AROUND_DATA] = "Around the data"
    shown = settings.shape
    if settings.bench and settings.tab == "data":  # the likelihood knows no other domain
        natural = natural_shape(settings.bench.study)
        shapes = {key: shapes[key] for key in (natural, UPLOADED) if key in shapes}
        shown = shown if shown in shapes else natural
    yield choice(
        "shape",
        "Domain",
        "",
        shown,
        shapes,
        lambda shape: _with_shape(settings, shape),
        kind="select",
    )
    text = "GeoJSON or WKT" if settings.bench else "GeoJSON or WKT; the model is rescaled to fit"
    yield file_opener(
        "outline",
        "Open outline…",
        text,
        ".geojson,.json,.wkt,.txt",
        MAX_OUTLINE_BYTES,
        lambda content, _: with_outline_file(settings, content),
    )
    if settings.shape in SHAPES:
        text = (
            "Three times the radius" if settings.shape == "sphere" else "Side of the visible region"
        )
        yield slider(
            "size",
            "size",
            text,
            settings.size,
            Span(settings.size / 4, settings.size * 4, log=True),
            set_size,
            live=False,
        )
    elif settings.shape == UPLOADED and (upload := settings.upload):
        yield choice(
            "lonlat",
            "Its coordinates",
            "",
            upload.lonlat,
            {True: "lon/lat", False: "projected"},
            lambda lonlat: _with_outline(settings, Outline(upload.geometry, lonlat)),
        )
    if isinstance(settings.region, Outline):
        yield choice(
            "edge",
            "Edge",
            "Correlation goes around a hard edge",
            settings.extension == 0,
            {False: "extended", True: "hard"},
            lambda hard: settings.replace(extension=0 if hard else rounded(settings.size / 2)),
        )


def _mesh_controls(settings: Settings) -> Iterator[Control]:
    yield slider(
        "nodes",
        "nodes",
        f"More resolve shorter ranges; at most {NODE_LIMITS[1]:,}",
        settings.nodes,
        Span(500, NODE_LIMITS[1], log=True),
        lambda nodes: settings.replace(nodes=round(nodes)),
        live=False,
    )
    if settings.shape != "sphere":
        yield slider(
            "extension",
            "extension",
            "Mesh past the region; keep it above the range",
            settings.extension,
            Span(0, 2 * settings.size),
            lambda extension: settings.replace(extension=extension),
            live=False,
        )
    yield toggle(
        "mesh", "Show the mesh", "", settings.mesh_shown, lambda on: settings.replace(mesh_shown=on)
    )
    text = "In place of the draw; 1 means no error"
    label = "Show the mesh’s sd over theory’s"
    yield toggle("sd", label, text, settings.sd_shown, lambda on: settings.replace(sd_shown=on))
