"""Small posteriors and rasters, and GDAL's own tools to read what is written."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import Affine

import cofield
from tests.support import unavailable

RD_CORNER = np.array([178_600, 329_700])
"""Of a square of 3 km near Meuse, in EPSG:28992."""
RD_CELLS = Affine(50, 0, 178_000, 0, -50, 333_500)


def gdal(tool, *words):
    if not shutil.which(tool):
        unavailable("GDAL's tools (gdal-bin) are not installed")
    done = subprocess.run([tool, *map(str, words)], capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


def info(path):
    return json.loads(gdal("gdalinfo", "-json", path))


def located(path, lon, lat):
    """Every band's value at a longitude and latitude."""
    return list(map(float, gdal("gdallocationinfo", "-valonly", "-wgs84", path, lon, lat).split()))


def table(corner, size, names=("x", "y"), count=40):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(corner + size * random.random((count, len(names))), columns=list(names))
    return frame.assign(zinc=random.lognormal(6, 0.5, count), lead=random.lognormal(5, 0.5, count))


def posterior(frame, reach, crs=None, study=None, noise=None, **reading):
    data = cofield.load_data(frame, values=["zinc", "lead"], crs=crs, **reading)
    kappa = [3 / reach] * 2
    model = cofield.MaternSPDE(d=data.d, sigma=[0.5, 0.5], kappa=kappa, rho=[0.7], **noise or {})
    study = cofield.Study(data, transforms=["log", "log"], **study or {})
    return cofield.condition(study, model, [0.1, 0.1], draws=16)


def centres(transform, shape):
    row, column = np.indices(shape) + 0.5
    a, b, c, d, e, f = tuple(transform)[:6]
    return a * column + b * row + c, d * column + e * row + f


def geotiff(path, values, transform=RD_CELLS, crs="EPSG:28992", nodata=None, **attributes):
    bands = np.array(values, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata, **shape
    ) as file:
        file.write(bands)
        for key, value in attributes.items():
            setattr(file, key, value)
    return path
