"""Hold-out tasks on the public data. Each is a list of splits into data and held-out values."""

import csv
from dataclasses import dataclass

import numpy as np

import cofield
from tests import real_data


@dataclass(frozen=True)
class Split:
    """Sites with a column for each variable, of which some values are kept and some predicted."""

    sites: np.ndarray
    lonlat: bool
    values: np.ndarray
    covariates: dict
    years: np.ndarray
    kept: np.ndarray
    held: np.ndarray

    def data(self):
        rows = self.kept.any(axis=1)
        return cofield.Observations(
            self.sites[rows],
            np.where(self.kept, self.values, np.nan)[rows],
            lonlat=self.lonlat,
            covariates={name: column[rows] for name, column in self.covariates.items()},
            replicates=self.years[rows] if np.ptp(self.years) else None,
        )


def columns(file, names):
    with real_data.path(file).open() as text:
        rows = list(csv.DictReader(text))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names.split()}


def where(table, rows):
    return {name: column[rows] for name, column in table.items()}


def meuse():
    table = columns("meuse.csv", "x y cadmium copper lead zinc dist")
    return table | {"root_dist": np.sqrt(table["dist"])}


def weather():
    return columns("pnw_weather.csv", "lon lat temperature pressure")


def colorado(year):
    table = columns("colorado_spring.csv", "lon lat elev year tmin tmax ppt")
    return where(table, table["year"] == year)


def argo(west, east, south, north):
    table = columns("argo2016_global.csv", "lon lat temp100 temp150 temp200")
    lon, lat = table["lon"], table["lat"]
    return where(table, (west < lon) & (lon < east) & (south < lat) & (lat < north))


def new_zealand():
    long = columns("argo_nz_300_1500.csv", "lon lat year pressure_dbar temp_residual")
    visits = np.c_[long["lon"], long["lat"], long["year"]]
    visits, index = np.unique(visits, axis=0, return_inverse=True)
    values = np.full((len(visits), 2), np.nan)
    values[index.ravel(), (long["pressure_dbar"] == 1500).astype(int)] = long["temp_residual"]
    return dict(zip(["lon", "lat", "year", "upper", "lower"], np.c_[visits, values].T, strict=True))


def splits(table, variables, covariates="", *, folds, undersampled=False, sample=None):
    """Cut the sites into folds at random, and hold each out in turn.

    If `undersampled`, the first variable is kept in one fold and held out in the others, and the
    other variables are kept everywhere. With `sample`, each split has that many sites of its own.
    Where none of those is undersampled, they are all kept, and as many again are held out.
    """
    lonlat = "lon" in table
    sites = np.column_stack([table[name] for name in (("lon", "lat") if lonlat else "xy")])
    years = table.get("year", np.zeros(len(sites))).astype(int)
    values = np.column_stack([table[name] for name in variables.split()])
    known = np.isfinite(values)
    # gstat cannot take a site twice.
    firsts = np.unique(np.c_[sites, years], axis=0, return_index=True)[1]
    order = np.random.default_rng(1).permutation(firsts[known[firsts].any(axis=1)])
    for fold in range(folds):
        kept, held = np.zeros((2, *values.shape), dtype=bool)
        own = np.roll(order, -fold * sample)[:sample] if sample else order
        if undersampled:
            kept[own], held[own, 0] = True, True
            held[own[fold::folds], 0] = False
        elif sample:
            kept[own], held[np.roll(order, -(fold + 1) * sample)[:sample]] = True, True
        else:
            kept[own], held[own[fold::folds]] = True, True
        given = {name: table[name] for name in covariates.split()}
        yield Split(sites, lonlat, values, given, years, kept & ~held & known, held & known)


def thousand_values():
    """Three depths at 334 sites of the North Pacific, which no task uses."""
    table = argo(150, 200, 15, 45)
    data = next(splits(table, "temp100 temp150 temp200", folds=1, sample=334)).data()
    return data.subset(np.arange(len(data)) < 1000)


TASKS = {
    "Meuse: zinc, given the distance to the river": lambda: splits(
        meuse(), "zinc", "root_dist", folds=5
    ),
    "Meuse: cadmium, copper and lead": lambda: splits(meuse(), "cadmium copper lead", folds=5),
    "Meuse: undersampled lead, with zinc": lambda: splits(
        meuse(), "lead zinc", folds=3, undersampled=True
    ),
    "Weather: temperature and pressure": lambda: splits(weather(), "temperature pressure", folds=5),
    "Weather: undersampled pressure, with temperature": lambda: splits(
        weather(), "pressure temperature", folds=3, undersampled=True
    ),
    "Argo, New Zealand: two depths, by year": lambda: splits(new_zealand(), "upper lower", folds=3),
    "Colorado 1990: three variables, given elevation": lambda: splits(
        colorado(1990), "tmin tmax ppt", "elev", folds=3
    ),
    "Colorado 1960: precipitation, given elevation": lambda: splits(
        colorado(1960), "ppt", "elev", folds=5
    ),
    "Colorado 1975: undersampled tmin, with tmax, given elevation": lambda: splits(
        colorado(1975), "tmin tmax", "elev", folds=3, undersampled=True
    ),
    "Argo, North Atlantic: two depths": lambda: splits(
        argo(300, 340, 20, 50), "temp100 temp200", folds=3, sample=250
    ),
    "Argo, Indian Ocean: undersampled 200 dbar, with 100": lambda: splits(
        argo(60, 100, -35, -5), "temp200 temp100", folds=3, sample=250, undersampled=True
    ),
}
