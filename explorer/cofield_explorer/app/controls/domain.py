"""Controls for the region and its mesh."""

from collections.abc import Iterator

from cofield import Outline
from cofield.crs import length_unit
from cofield.data import outline_in
from cofield.io import MAX_OUTLINE_BYTES, POLYGON_ENDINGS, parse_outline, parse_outline_for
from cofield.models import Span, parts_of
from cofield.notation import rounded
from cofield_explorer.explore.fields import mesh_toggles
from cofield_explorer.state.domain import AROUND_DATA, NODE_LIMITS, SHAPES, UPLOADED, default_nodes
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.starting import natural_shape
from cofield_explorer.widgets.controls import Control, Section, choice, file_opener, setter, slider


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
        upload = settings.domain.upload
        unit = "km" if upload.lonlat else length_unit(upload.crs) if upload.crs else ""
        if _shows_data(settings):  # an outline that does not suit the sites is refused here
            columns = settings.loaded.study.data.columns
            upload, unit = outline_in(upload, columns), columns.length_unit
            settings.loaded.study.replace(region=upload)
        settings, size = settings.replace(upload=upload), upload.size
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
    if _shows_data(settings):
        return _with_outline(settings, parse_outline_for(content, settings.loaded.study.data))
    return _with_outline(settings, parse_outline(content))


def _shows_data(settings: Settings) -> bool:
    return settings.data.analysis is not None and settings.display.tab == "data"


def _region_controls(settings: Settings) -> Iterator[Control]:
    domain = settings.domain

    def set_size(size: float) -> Settings:
        resized = settings.replace(size=size, extension=domain.extension * size / domain.size)
        return resized.with_fresh_spans(
            *(q.key for part in parts_of(settings.model) for q in part.parameters if q.length_power)
        )

    def set_lonlat(lonlat: bool) -> Settings:
        assert domain.upload
        return _with_outline(settings, Outline(domain.upload.geometry, lonlat))

    def set_edge(hard: bool) -> Settings:
        return settings.replace(extension=0 if hard else rounded(domain.size / 2))

    def open_outline(content: bytes, filename: str) -> Settings:
        return with_outline_file(settings, content)

    yield _shape_chooser(settings)
    text = "A file of polygons" + (
        "" if settings.data.analysis else "; the model is rescaled to fit"
    )
    endings = ",".join(POLYGON_ENDINGS)
    yield file_opener("outline", "Open outline…", text, endings, MAX_OUTLINE_BYTES, open_outline)
    if domain.shape in SHAPES:
        text = (
            "Three times the sphere’s radius"
            if domain.shape == "sphere"
            else "Side of the visible region"
        )
        span = Span(domain.size / 4, domain.size * 4, log=True)
        yield slider(
            "size", "size", text, domain.size, span, set_size, live=False, unit=domain.unit
        )
    elif domain.shape == UPLOADED and domain.upload:
        units = {True: "lon/lat", False: "projected"}
        yield choice("lonlat", "Its coordinates", "", domain.upload.lonlat, units, set_lonlat)
    if isinstance(settings.region, Outline):
        text, edges = "Correlation cannot cross a hard edge", {False: "extended", True: "hard"}
        yield choice("edge", "Edge", text, domain.extension == 0, edges, set_edge)


def _shape_chooser(settings: Settings) -> Control:
    analysis, shown = settings.data.analysis, settings.domain.shape
    shapes = SHAPES | ({UPLOADED: "Your outline"} if settings.domain.upload else {})
    if analysis and isinstance(analysis.study.coordinates.region, Outline):
        shapes[AROUND_DATA] = "Around the data"
    if analysis and settings.display.tab == "data":  # the likelihood can use no other domain
        natural = natural_shape(analysis.study)
        shapes = {key: shapes[key] for key in (natural, UPLOADED) if key in shapes}
        shown = shown if shown in shapes else natural
    return choice(
        "shape", "Domain", "", shown, shapes, lambda key: _with_shape(settings, key)
    ).as_list()


def _mesh_controls(settings: Settings) -> Iterator[Control]:
    def set_nodes(nodes: float) -> Settings:
        return settings.replace(nodes=round(nodes))

    domain, most = settings.domain, NODE_LIMITS[1]
    text, span = f"Add nodes to show shorter ranges; at most {most:,}", Span(500, most, log=True)
    yield slider("nodes", "nodes", text, domain.nodes, span, set_nodes, live=False)
    if domain.shape != "sphere":
        text, span = "Mesh beyond the region; keep it above the range", Span(0, 2 * domain.size)
        extend = setter(settings, "extension")
        yield slider(
            "extension",
            "extension",
            text,
            domain.extension,
            span,
            extend,
            live=False,
            unit=domain.unit,
        )
    yield from mesh_toggles(settings)
