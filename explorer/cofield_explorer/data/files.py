"""The Data tab's downloads: predictions, a simulated table and the scores of the fits."""

import numpy as np

from cofield import condition
from cofield.io import format_csv, format_model, netcdf_bytes, prediction_columns
from cofield_explorer.data.grid import coordinate_grid, typical_covariates
from cofield_explorer.state.analysis import FitRecord
from cofield_explorer.state.fits import comparable_fits
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Files


def data_files(settings: Settings) -> Files:
    if not settings.data.analysis:
        return {}
    files: Files = {
        "predictions.csv": ("Predictions, CSV", lambda: _predictions(settings, netcdf=False)),
        "predictions.nc": ("Predictions, NetCDF", lambda: _predictions(settings, netcdf=True)),
    }
    if (source := settings.loaded.source).simulated:
        table = {name: source.table.texts(name) for name in source.table.names}
        files[source.name] = "Simulated table, CSV", lambda: format_csv(table).encode()
    if comparable_fits(settings):
        files["scores.csv"] = "Comparison, CSV", lambda: _scores(settings)
    return files


def _predictions(settings: Settings, netcdf: bool) -> bytes:
    study, analysis = settings.study, settings.loaded
    grid, covariates = coordinate_grid(study, 100), typical_covariates(study)
    posterior = condition(
        study,
        settings.model,
        analysis.nuggets,
        nugget_correlation=analysis.nugget_correlation,
        seed=settings.seed,
    )
    predicted = posterior.predict(grid.points, covariates=covariates, replicate=analysis.replicate)
    values, names = prediction_columns(study.data.variables, predicted), study.data.columns
    held = {name: np.full(len(grid.points), value) for name, value in covariates.items()}
    if not netcdf:
        labels = (
            {names.replicate: [analysis.replicate] * len(grid.points)} if names.replicate else {}
        )
        return format_csv(
            {**held, **labels, **dict(zip(names.coords, grid.points.T, strict=True)), **values}
        ).encode()

    notes = {"source": "predicted by cofield", "model": format_model(settings.model)}
    if names.factors:
        notes["factors"] = "; ".join(f"{name} = {covariates[name]}" for name in names.factors)
    return netcdf_bytes(
        dict(zip(("lon", "lat") if names.lonlat else names.coords, grid.axes, strict=True)),
        {
            name: grid.filled(row[None])[0]
            for name, row in (values | held).items()
            if name not in (*names.coords, *names.factors)
        },
        notes | ({"replicate": analysis.replicate} if names.replicate else {}),
    )


def _scores(settings: Settings) -> bytes:
    fits = comparable_fits(settings)
    rows = [_score_row(record, name) for record in fits for name in record.fit.columns.values]
    return format_csv({key: [row[key] for row in rows] for key in rows[0]}).encode()


def _score_row(record: FitRecord, variable: str) -> dict[str, object]:
    fit, scores = record.fit, record.fit.scores.get(variable)
    of_scores = "mae", "median_ae", "rmse", "crps", "median_crps"
    return {
        "model": record.title,
        "order": " > ".join(fit.columns.values),
        **{
            key: getattr(fit, key)
            for key in ("parameter_count", "log_likelihood", "aic", "left_out")
        },
        "variable": variable,
        **{key: getattr(scores, key, None) for key in of_scores},
        "crps_monte_carlo_error": scores.monte_carlo_errors.get("crps") if scores else None,
        "method": record.method,
        "warnings": " ".join(fit.notices),
    }
