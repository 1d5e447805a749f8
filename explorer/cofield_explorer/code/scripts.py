"""The Code tab: a Python script for what is on screen, and starting values for other packages.

Whatever a visitor named enters a script through `repr`, so it stays a string.
"""

import dataclasses
import inspect
import textwrap
from contextlib import suppress

import numpy as np
import shapely

from cofield import CofieldError, Model, Outline, Sphere, Study, load_data, model_to_dict
from cofield.domains import Region
from cofield.inference import LEAST_SHARED, shared_samples
from cofield.io import (
    gstat_code,
    gstools_code,
    inla_code,
    ngme2_code,
    region_from_dict,
    region_to_dict,
)
from cofield.notation import numeral
from cofield_explorer.code.digits import short_coordinate, short_model, short_nugget, shortened
from cofield_explorer.data.base import page_draws
from cofield_explorer.data.cokriging.options import cell_size
from cofield_explorer.data.grid import map_window, typical_covariates
from cofield_explorer.data.rasters import held_covariates, used_rasters
from cofield_explorer.explore.base import reference_node
from cofield_explorer.state.settings import Settings

_DOMAIN_DIGITS = 8
_ROUNDED = "# Numbers are rounded, so the results match the page's to about four digits."
_HANDOFFS = {"gstat": gstat_code, "ngme2": ngme2_code, "inla": inla_code, "gstools": gstools_code}
FILENAMES = {
    "explore": "fields.py",
    "data": "cokriging.py",
    "gstat": "gstat.R",
    "ngme2": "ngme2.R",
    "inla": "inla.R",
    "gstools": "gstools_start.py",
}


def languages(settings: Settings) -> dict[str, str]:
    data = {"data": "Python: Data"} if settings.data.analysis else {}
    return {
        "explore": "Python: Explore" if data else "Python",
        **data,
        "gstat": "gstat",
        "ngme2": "ngme2",
        "inla": "R-INLA",
        "gstools": "GSTools",
    }


def language_of(settings: Settings) -> str:
    return (
        settings.display.language if settings.display.language in languages(settings) else "explore"
    )


def filename(settings: Settings) -> str:
    language = language_of(settings)
    alone = language == "data" and settings.loaded.study.data.p == 1
    return "kriging.py" if alone else FILENAMES[language]


def script(settings: Settings) -> str:
    language = language_of(settings)
    try:
        if language in _HANDOFFS:
            text = _handoff_script(settings)
        else:
            text = _data_script(settings) if language == "data" else _explore_script(settings)
    except CofieldError as error:
        text = textwrap.indent(textwrap.fill(f"No code for this model. {error}", 88), "# ")
    return text


def reads_table(settings: Settings) -> bool:
    """Whether the script is for another package, and has data that suit the model."""
    if language_of(settings) not in _HANDOFFS or not settings.data.analysis:
        return False
    return (settings.study.data.p, settings.study.data.d) == (settings.model.p, settings.model.d)


def _handoff_script(settings: Settings) -> str:
    write = _HANDOFFS[language_of(settings)]
    if not reads_table(settings):
        return write(settings.model, region=settings.region)
    analysis = settings.loaded
    return write(
        settings.model,
        analysis.nuggets,
        study=settings.study,
        nugget_correlation=analysis.nugget_correlation,
        replicate=analysis.replicate,
    )


def _explore_script(settings: Settings) -> str:
    model, size, nodes = settings.model, settings.domain.size, settings.domain.nodes
    mesh = settings.region.mesh(nodes, settings.domain.extension)
    region, extension = _short_domain(settings.region, nodes, settings.domain.extension)
    extent = 360 if isinstance(region, Sphere) else size
    point = [short_coordinate(x, extent) for x in mesh.coordinates[reference_node(mesh, settings)]]
    if model.d == 1:
        draw = """axes[0, i].plot(sites[:, 0], sample[i, inside])
    axes[1, i].plot(sites[:, 0], correlation[0, i, inside])"""
    else:
        draw = """for row, values in enumerate((sample[i], correlation[0, i])):
        reach = np.abs(values[inside]).max()
        colours = {"c": values[inside], "cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        figure.colorbar(axes[row, i].scatter(*sites.T, s=9, marker="s", **colours))"""
    return f"""import matplotlib.pyplot as plt
import numpy as np
{"import shapely" + chr(10) if isinstance(region, Outline) else ""}
import cofield

{_ROUNDED}
{_unit_comment(settings.domain.unit)}model = {_model(model)}
region = {_region(region)}
mesh = region.mesh(nodes={nodes}, extension={extension!r})
field = cofield.Field(model, mesh, route="shifts")
node = mesh.nearest_node({point!r})
local = model.local(field.positions()[node])

sample = field.sample(seed={settings.seed})  # (field, node)
correlation = field.correlation(node)  # (field at the reference, field, node)
k = np.geomspace({numeral(0.5 / size)}, {numeral(600 / size)}, 200)
spectrum = local.spectrum(k, local.direction)  # (wavenumber, field, field)
x = np.outer(local.sd(), np.linspace(-4.5, 4.5, 201))
density = [local.density(x[i], i, resolution=sd / 40) for i, sd in enumerate(local.sd())]

inside = mesh.inside
sites = mesh.coordinates[inside]
figure = plt.figure(figsize=(4 * model.p, 12), layout="constrained")
axes = figure.subplots(4, model.p, squeeze=False)
for i in range(model.p):
    {draw}
    axes[2, i].loglog(k, np.abs(spectrum[:, i]))
    axes[3, i].plot(x[i], density[i])
    for row, title in enumerate(("field", "correlation of 1 with", "spectra of", "density of")):
        axes[row, i].set_title(f"{{title}} {{i + 1}}")
plt.show()
"""


def _data_script(settings: Settings) -> str:
    analysis, study = settings.loaded, settings.study
    study.check_model(settings.model)
    columns = {
        key: value
        for key, value in dataclasses.asdict(study.data.columns).items()
        if (value or key == "lonlat") and key in inspect.signature(load_data).parameters
    }
    columns["coords"] = analysis.source.columns.coords  # converted ones have other names
    if not analysis.source.table.censored:
        del columns["below_limit"]
    rasters = {each.covariate: each.filename for each in used_rasters(settings)}
    if any(each.made_column for each in used_rasters(settings)):
        columns["rasters"] = rasters
    sources = held_covariates(settings) | rasters
    for_gis = f"rasters={sources!r}, " * bool(sources) + f"replicate={analysis.replicate!r}"
    reading = "".join(f"    {key}={value!r},\n" for key, value in columns.items())
    ends = ([short_coordinate(x, side[1] - side[0]) for x in side] for side in map_window(study))
    axes = ", ".join(f"np.linspace({low!r}, {high!r}, 80)" for low, high in ends)
    nugget, covariates = short_nugget(analysis.nugget), shortened(typical_covariates(study))
    free = (
        ', free=["nugget_correlation"]'
        if shared_samples(study).max(initial=0) >= LEAST_SHARED
        else ""
    )
    correlation = correlated = ""
    if study.data.p > 1:
        values = list(nugget.correlation)
        correlation = f"correlation = {values!r}  # of the nuggets, for each pair of variables\n"
        correlated = ", nugget_correlation=correlation"
    sampled = settings.model.driving_noise.groups
    rounded = "# The results match the page's to within Monte Carlo error." if sampled else _ROUNDED
    sampler = f", draws={page_draws(study)}, seed={settings.seed}" if sampled else ""
    draw = (
        "figure.colorbar(axes[row, i].pcolormesh(*grid, values))"
        if study.data.d == 2
        else "axes[row, i].plot(grid[0], values)"
    )
    labels = "".join(
        f"figure.sup{axis}label({label!r}, parse_math=False)\n"
        for axis, label in zip("xy", study.data.columns.axis_labels, strict=False)
    )
    return f"""import matplotlib.pyplot as plt
import numpy as np
{"import shapely" + chr(10) if isinstance(study.region, Outline) else ""}
import cofield

# Put the table beside this script{"; it is under Download" if analysis.source.simulated else ""}.
data = cofield.load_data(
    {analysis.source.name!r},
{reading})
study = cofield.Study(
    data,
{_study_arguments(study)})
{rounded}
{_unit_comment(study.data.columns.length_unit)}model = {_model(settings.model)}
nuggets = {list(nugget.sds)!r}
{correlation}
posterior = cofield.condition(study, model, nuggets{correlated}{sampler})
print("log-likelihood:", posterior.log_likelihood)
# To estimate the parameters:
# print(cofield.fit(study, model, nuggets=nuggets{free}))
# To write maps for a GIS:
# cofield.predict_grid(posterior, {cell_size(settings)!r}, {for_gis}).save("predictions.nc")

grid = np.meshgrid({axes})
points = np.column_stack([axis.ravel() for axis in grid])
inside = study.coordinates.covers(points)
predicted = posterior.predict(
    points[inside], covariates={covariates!r}, replicate={analysis.replicate!r}
)
figure = plt.figure(figsize=(4.5 * data.p, 7), layout="constrained")
axes = figure.subplots(2, data.p, squeeze=False)
for row, summary in enumerate(("mean", "sd")):
    for i, name in enumerate(data.variables):
        values = np.full(grid[0].shape, np.nan)
        values.flat[inside] = getattr(predicted, summary)[i]
        {draw}
        axes[row, i].set_title(f"{{name}}: {{summary}}", parse_math=False)
{labels}plt.show()
"""


def _unit_comment(unit: str) -> str:
    """The unit may come from a file of settings, so only a plain word is written."""
    return f"# Lengths are in {unit}, and kappa in 1/{unit}.\n" if unit.isalpha() else ""


def _study_arguments(study: Study) -> str:
    values = study.arguments()
    values["nodes"] = study.nodes  # any number would make "auto" take the mesh for large data
    values["transforms"] = tuple("log" if t == 0 else t for t in shortened(values["transforms"]))
    arguments = {key: repr(value) for key, value in values.items() if value is not None}
    if study.region:
        arguments["region"] = _region(study.region)
    return "".join(f"    {key}={text},\n" for key, text in arguments.items())


def _model(model: Model) -> str:
    parts = getattr(model, "parts", ())
    # Each part gets the digits that it needs. What is left of a sum, its anisotropy, has no bound.
    entries = shortened(model_to_dict(model)) if parts else model_to_dict(short_model(model))
    arguments = {key: repr(v) for key, v in entries.items() if key not in ("format", "family")}
    if parts:
        listed = "".join(f"{_model(part)},\n" for part in parts)
        arguments["parts"] = f"[\n{textwrap.indent(listed, '    ')}]"
    lines = "".join(f"{key}={text},\n" for key, text in arguments.items())
    return f"cofield.{type(model).__name__}(\n{textwrap.indent(lines, '    ')})"


def _short_domain(region: Region, nodes: int, extension: float) -> tuple[Region, float]:
    """The region and extension in fewer digits, unless that changes the mesh and so the draw."""
    if isinstance(region, Outline):  # the least change of it turns some triangles
        return region, extension
    with suppress(CofieldError):
        short = region_from_dict(shortened(region_to_dict(region), _DOMAIN_DIGITS))
        reach = shortened(extension, _DOMAIN_DIGITS)
        ours, theirs = short.mesh(nodes, reach), region.mesh(nodes, extension)
        if np.array_equal(ours.cells, theirs.cells):
            return short, reach
    return region, extension


def _region(region: Region) -> str:
    if isinstance(region, Outline):
        pieces = textwrap.wrap(
            shapely.to_wkt(region.geometry, -1), 90, drop_whitespace=False, break_on_hyphens=False
        )
        text = "".join(f"        {piece!r}\n" for piece in pieces)
        return (
            f"cofield.Outline(  # in full, so that the mesh is the same\n"
            f"    shapely.from_wkt(\n{text}    ),\n    lonlat={region.lonlat},\n)"
        )
    return f"cofield.{region!r}"
