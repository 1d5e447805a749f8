"""The button that opens polygons, and downloads the means and totals over them."""

import tempfile
from pathlib import Path

from cofield import CofieldError, condition, predict_areas
from cofield.checks import show
from cofield.data import find_name
from cofield.io import MAX_TABLE_BYTES, POLYGON_ENDINGS, parse_polygons
from cofield_explorer.data.rasters import held_covariates, opened_rasters
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Download, file_opener

_MOST_AREAS = 1000
"""The page waits for the result, so more are left to the command."""


def areas_opener(settings: Settings) -> Control:
    def predict(content: bytes, filename: str) -> Download:
        analysis, areas = settings.loaded, parse_polygons(content)
        if len(areas) > _MOST_AREAS:
            raise CofieldError(
                f"The file has {len(areas):,} areas, and the page takes at most {_MOST_AREAS:,}. "
                "Download the fit, and use cofield predict --areas."
            )
        for name in held_covariates(settings):
            if find_name(name, areas.attributes) is None:
                raise CofieldError(
                    f"The areas need {show(name)}. Give them an attribute of that name, or open "
                    "its raster."
                )
        posterior = condition(
            settings.study,
            settings.model,
            analysis.nuggets,
            nugget_correlation=analysis.nugget_correlation,
            seed=settings.seed,
        )
        found = predict_areas(
            posterior,
            areas,
            rasters=opened_rasters(settings),
            replicate=analysis.replicate,
            seed=settings.seed,
        )
        ending = ".gpkg" if filename.lower().endswith(".gpkg") else ".csv"
        with tempfile.TemporaryDirectory(prefix="cofield-") as folder:
            found.save(path := Path(folder, f"predictions-over-areas{ending}"))
            return Download(path.name, path.read_bytes(), " ".join(found.notices))

    text = "Open polygons, and download the mean and the total over each"
    endings = ",".join(POLYGON_ENDINGS)
    return file_opener("areas", "Over areas…", text, endings, MAX_TABLE_BYTES, predict)
