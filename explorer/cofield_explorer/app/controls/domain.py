"""Controls for the region and its mesh."""

from collections.abc import Iterator

from cofield import Outline
from cofield.io import MAX_OUTLINE_BYTES, parse_outline
from cofield.models import Span
from cofield.notation import rounded
from cofield_explorer.explore.fields import mesh_toggles
from cofield_explorer.state.domain import AROUND_DATA, NODE_LIMITS, SHAPES, UPLOADED, default_nodes
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import natural_shape
from cofield_explorer.widgets.controls import Control, Section, choice, file_opener, slider


def domain_section(settings: Settings) -> Section:
    controls = [*_region_controls(settings), *_mesh_controls(settings)]
    if settings.display.tab == "data":  # the data's mesh is set beside the estimates
        of_outlines = ("lonlat", "edge") if settings.domain.shape == UPLOADED else ()
        controls = [c for c in controls if c.name in ("shape", "outline", *of_outlines)]
    return Section("Domain and mesh", controls, folded=True)


def _with_shape(settings: Settings, shape: str) -> Settings:
    model, nodes = settings.model, settings.domain.nodes
    if (d := 1 if shape == "line" else 2) != model.d:
        model = model.with_dimension(d)
        nodes = default_nodes(model)
    size, unit = settings.domain.size, settings.domain.unit
    if shape == UPLOADED and settings.domain.upload:
        size, unit = settings.domain.upload.size, "km" if settings.domain.upload.lonlat else ""
        if not settings.data.analysis:  # data have set the model's scale
            model = model.rescaled(rounded(size / settings.domain.size))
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
    ).with_fresh_spans()


def _with_outline(settings: Settings, outline: Outline) -> Settings:
    return _with_shape(settings.replace(upload=outline, shape="square"), UPLOADED)


def with_outline_file(settings: Settings, content: bytes) -> Settings:
    return _with_outline(settings, parse_outline(content))


def _region_controls(settings: Settings) -> Iterator[Control]:
    def set_size(size: float) -> Settings:
        resized = settings.replace(
            size=size, extension=settings.domain.extension * size / settings.domain.size
        )
        return resized.with_fresh_spans(
            *(q.key for q in settings.model.parameters if q.length_power)
        )

    shapes = SHAPES | ({UPLOADED: "Your outline"} if settings.domain.upload else {})
    if settings.data.analysis and isinstance(
        settings.data.analysis.study.coordinates.region, Outline
    ):
        shapes[AROUND_DATA] = "Around the data"
    shown = settings.domain.shape
    if (
        settings.data.analysis and settings.display.tab == "data"
    ):  # the likelihood knows no other domain
        natural = natural_shape(settings.data.analysis.study)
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
    text = (
        "GeoJSON or WKT"
        if settings.data.analysis
        else "GeoJSON or WKT; the model is rescaled to fit"
    )
    yield file_opener(
        "outline",
        "Open outline…",
        text,
        ".geojson,.json,.wkt,.txt",
        MAX_OUTLINE_BYTES,
        lambda content, _: with_outline_file(settings, content),
    )
    if settings.domain.shape in SHAPES:
        text = (
            "Three times the radius"
            if settings.domain.shape == "sphere"
            else "Side of the visible region"
        )
        yield slider(
            "size",
            "size",
            text,
            settings.domain.size,
            Span(settings.domain.size / 4, settings.domain.size * 4, log=True),
            set_size,
            live=False,
        )
    elif settings.domain.shape == UPLOADED and (upload := settings.domain.upload):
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
            settings.domain.extension == 0,
            {False: "extended", True: "hard"},
            lambda hard: settings.replace(
                extension=0 if hard else rounded(settings.domain.size / 2)
            ),
        )


def _mesh_controls(settings: Settings) -> Iterator[Control]:
    yield slider(
        "nodes",
        "nodes",
        f"More resolve shorter ranges; at most {NODE_LIMITS[1]:,}",
        settings.domain.nodes,
        Span(500, NODE_LIMITS[1], log=True),
        lambda nodes: settings.replace(nodes=round(nodes)),
        live=False,
    )
    if settings.domain.shape != "sphere":
        yield slider(
            "extension",
            "extension",
            "Mesh past the region; keep it above the range",
            settings.domain.extension,
            Span(0, 2 * settings.domain.size),
            lambda extension: settings.replace(extension=extension),
            live=False,
        )
    yield from mesh_toggles(settings)
