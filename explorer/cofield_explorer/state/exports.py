"""The files that a visitor can take away, but for figures."""

import functools
from collections.abc import Callable

import numpy as np

from cofield import Field, Outline, Sphere, condition
from cofield.arrays import Floats
from cofield.globe import to_plane
from cofield.io import (
    format_csv,
    format_fit,
    format_json,
    format_model,
    matrices_bytes,
    netcdf_bytes,
    prediction_columns,
    sample_notes,
)
from cofield_explorer.state.data_maps import map_grid, typical_covariates
from cofield_explorer.state.documents import to_document
from cofield_explorer.state.jobs import comparable_trials, current_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.state.shapes import AROUND_DATA, UPLOADED

Exports = dict[str, tuple[str, Callable[[], bytes]]]
"""By file name: a caption, and what makes the content."""


def exports(settings: Settings) -> Exports:
    files: Exports = {
        "settings.json": (
            "Settings",
            lambda: format_json(to_document(settings, with_outline=True)).encode(),
        ),
        "model.json": ("Model", lambda: format_model(settings.model).encode()),
    }
    if fit := current_fit(settings):
        files["fit.json"] = "Fit", lambda: format_fit(fit).encode()
    if settings.tab != "data":
        return files | {
            "fields.csv": ("Fields, CSV", lambda: _fields(settings, netcdf=False)),
            "fields.nc": ("Fields, NetCDF", lambda: _fields(settings, netcdf=True)),
            "matrices.zip": ("Matrices, Matrix Market", lambda: _matrices(settings)),
        }
    if bench := settings.bench:
        files |= {
            "predictions.csv": ("Predictions, CSV", lambda: _predictions(settings, netcdf=False)),
            "predictions.nc": ("Predictions, NetCDF", lambda: _predictions(settings, netcdf=True)),
        }
        if bench.draft.simulated:
            table = dict(zip(bench.draft.table.names, bench.draft.table.cells.T, strict=True))
            files[bench.draft.name] = "Simulated table, CSV", lambda: format_csv(table).encode()
        if comparable_trials(settings):
            files["scores.csv"] = "Comparison, CSV", functools.partial(_scores, settings)
    return files


def _field_and_nodes(settings: Settings) -> tuple[Field, dict[str, Floats]]:
    """The nodes are in the visitor's own coordinates, though the page may have moved the origin."""
    region, original, origin = settings.region, settings.region, None
    if settings.shape == AROUND_DATA:
        original, origin = settings.study.coordinates.region, settings.study.coordinates.origin
    elif settings.shape == UPLOADED and isinstance(upload := settings.upload, Outline):
        original, origin = upload, upload.origin if upload.lonlat else None
    field = Field(settings.model, region.mesh(settings.nodes, settings.extension), route="shifts")
    points = field.mesh.coordinates + np.subtract(original.centre, region.centre)
    nodes = dict(
        zip(("lon", "lat") if isinstance(region, Sphere) else "xy", points.T, strict=False)
    )
    if origin:
        nodes |= dict(zip(("lon", "lat"), to_plane(points, origin, inverse=True).T, strict=True))
    return field, nodes


def _fields(settings: Settings, netcdf: bool) -> bytes:
    field, nodes = _field_and_nodes(settings)
    inside = field.mesh.inside
    nodes = {name: values[inside] for name, values in nodes.items()}
    values = {f"field_{i}": row[inside] for i, row in enumerate(field.sample(settings.seed), 1)}
    if netcdf:
        return netcdf_bytes(nodes, values, sample_notes(field, settings.seed))
    return format_csv(nodes | values).encode()


def _matrices(settings: Settings) -> bytes:
    return matrices_bytes(*_field_and_nodes(settings))


def _predictions(settings: Settings, netcdf: bool) -> bytes:
    study, bench = settings.study, settings.loaded
    grid, covariates = map_grid(study, 100), typical_covariates(study)
    posterior = condition(study, settings.model, bench.nuggets, seed=settings.seed)
    predicted = posterior.predict(grid.points, covariates=covariates, replicate=bench.replicate)
    values, names = prediction_columns(study.data.variables, predicted), study.data.columns
    held = {name: np.full(len(grid.points), value) for name, value in covariates.items()}
    if not netcdf:
        labels = {names.replicate: [bench.replicate] * len(grid.points)} if names.replicate else {}
        return format_csv(
            {**held, **labels, **dict(zip(names.coords, grid.points.T, strict=True)), **values}
        ).encode()

    notes = {"source": "predicted by cofield", "model": format_model(settings.model)}
    return netcdf_bytes(
        dict(zip(("lon", "lat") if names.lonlat else names.coords, grid.axes, strict=True)),
        {
            name: grid.filled(row[None])[0]
            for name, row in (values | held).items()
            if name not in names.coords
        },
        notes | ({"replicate": bench.replicate} if names.replicate else {}),
    )


def _scores(settings: Settings) -> bytes:
    rows = [
        {
            "model": trial.title,
            "order": " > ".join(trial.fit.columns.values),
            **{
                key: getattr(trial.fit, key)
                for key in ("parameter_count", "log_likelihood", "aic", "left_out")
            },
            "variable": variable,
            **{
                key: getattr(trial.fit.scores.get(variable), key, None)
                for key in ("mae", "median_ae", "rmse", "crps", "median_crps")
            },
            "crps_monte_carlo_error": (
                scores.monte_carlo_errors.get("crps")
                if (scores := trial.fit.scores.get(variable))
                else None
            ),
            "method": trial.method,
            "warnings": " ".join(trial.fit.notices),
        }
        for trial in comparable_trials(settings)
        for variable in trial.fit.columns.values
    ]
    return format_csv({key: [row[key] for row in rows] for key in rows[0]}).encode()
