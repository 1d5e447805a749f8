"""The Data tab's downloads: predictions, a simulated table and the scores of the fits."""

import functools
import tempfile
from pathlib import Path

from cofield import condition
from cofield.inference import ScoreDifference
from cofield.io import format_csv, grid_ending, predict_layers
from cofield_explorer.data.cokriging.options import download_plan
from cofield_explorer.data.comparison import differences, reference_fit
from cofield_explorer.data.rasters import covariates_caption, map_sources
from cofield_explorer.state.analysis import FitRecord
from cofield_explorer.state.fits import comparable_fits
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Files

_FORMATS = {".csv": "CSV", ".nc": "NetCDF", ".tif": "GeoTIFF", ".gpkg": "GeoPackage"}


def data_files(settings: Settings) -> Files:
    if not settings.data.analysis:
        return {}
    plane = settings.loaded.study.data.d == 2
    files: Files = {
        f"predictions{ending}": (
            f"Predictions, {kind}",
            functools.partial(_predictions, settings, ending),
        )
        for ending, kind in _FORMATS.items()
        if plane or ending in (".csv", ".nc")
    }
    if (source := settings.loaded.source).simulated:
        table = {name: source.table.texts(name) for name in source.table.names}
        files[source.name] = "Simulated table, CSV", lambda: format_csv(table).encode()
    if comparable_fits(settings):
        files["scores.csv"] = "Comparison, CSV", lambda: _scores(settings)
    return files


def _predictions(settings: Settings, ending: str) -> bytes:
    study, analysis = settings.study, settings.loaded
    grid, layers = download_plan(settings)
    grid_ending(Path(f"predictions{ending}"), grid)  # a library may be missing
    posterior = condition(
        study,
        settings.model,
        analysis.nuggets,
        nugget_correlation=analysis.nugget_correlation,
        seed=settings.seed,
    )
    notices = [f"Predicted {phrase}." for phrase in covariates_caption(settings)]
    maps = predict_layers(
        posterior, grid, layers, map_sources(settings), analysis.replicate, notices=notices
    )
    with tempfile.TemporaryDirectory(prefix="cofield-") as folder:
        maps.save(path := Path(folder, f"predictions{ending}"))
        return path.read_bytes()


def _scores(settings: Settings) -> bytes:
    fits = comparable_fits(settings)
    rows = [
        _score_row(record, name, differences(record, reference_fit(fits)).get(name))
        for record in fits
        for name in record.fit.columns.values
    ]
    return format_csv({key: [row[key] for row in rows] for key in rows[0]}).encode()


def _score_row(
    record: FitRecord, variable: str, difference: ScoreDifference | None
) -> dict[str, object]:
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
        "coverage_95": scores.coverage[-1] if scores and scores.coverage else None,
        "crps_difference": difference and difference.value,
        "crps_difference_error": difference and difference.standard_error,
    }
