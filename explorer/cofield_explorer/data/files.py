"""The Data tab's downloads: predictions, a simulated table and the scores of the fits."""

import tempfile
from pathlib import Path

import numpy as np

from cofield import condition
from cofield.io import extent, format_csv, predict_grid
from cofield_explorer.data.grid import typical_covariates
from cofield_explorer.state.analysis import FitRecord
from cofield_explorer.state.fits import comparable_fits
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Files


def data_files(settings: Settings) -> Files:
    if not settings.data.analysis:
        return {}
    files: Files = {
        "predictions.csv": ("Predictions, CSV", lambda: _predictions(settings, ".csv")),
        "predictions.nc": ("Predictions, NetCDF", lambda: _predictions(settings, ".nc")),
    }
    if (source := settings.loaded.source).simulated:
        table = {name: source.table.texts(name) for name in source.table.names}
        files[source.name] = "Simulated table, CSV", lambda: format_csv(table).encode()
    if comparable_fits(settings):
        files["scores.csv"] = "Comparison, CSV", lambda: _scores(settings)
    return files


def _predictions(settings: Settings, ending: str) -> bytes:
    study, analysis = settings.study, settings.loaded
    posterior = condition(
        study,
        settings.model,
        analysis.nuggets,
        nugget_correlation=analysis.nugget_correlation,
        seed=settings.seed,
    )
    step = float(np.ptp(extent(study), axis=1).max()) / 100
    maps = predict_grid(
        posterior, step, rasters=typical_covariates(study), replicate=analysis.replicate
    )
    with tempfile.TemporaryDirectory(prefix="cofield-") as folder:
        maps.save(path := Path(folder, f"predictions{ending}"))
        return path.read_bytes()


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
