"""Simulates the tables in assets/examples from the models in their truth.json."""

import json

import numpy as np

import cofield
from cofield.globe import to_plane
from cofield.inference.solvers.dense import exact_draws
from cofield.io.tables.csv_files import format_csv
from cofield.models.theory.sites import Sites
from tests.support import ROOT

FOLDER = ROOT / "assets" / "examples"
TRUTH = json.loads((FOLDER / "truth.json").read_text())


def draw(key, size, **options):
    """Sites, replicates and a row of values for each field."""
    model = cofield.model_from_dict(TRUTH[key]["model"])
    mesh = cofield.Rectangle(0, 0, *size).mesh(20_000)
    exact = not model.driving_noise.groups
    data = cofield.simulate_data(model, mesh, TRUTH[key]["nuggets"], exact=exact, **options)
    first = data.field == 0
    return (
        data.sites[first],
        data.replicate[first],
        [data.value[data.field == i] for i in range(model.p)],
    )


def weather():
    sites, _, (temperature, pressure) = draw("simulated-weather", (1000, 800), sites=200)
    lon, lat = to_plane(sites - [500, 400], (20, 48), inverse=True).T.round(3)
    return {
        "lon": lon,
        "lat": lat,
        "temperature": temperature.round(2),
        "pressure": pressure.round(1),
    }


def stations():
    sites, year, (temperature, wetness) = draw(
        "simulated-stations", (400, 400), sites=90, replicates=6
    )
    x, y = sites.T.round(1)
    elevation = (700 + 500 * np.sin(x / 70) * np.cos(y / 90) + 150 * np.sin(x * y)).round()
    random = np.random.default_rng(1)
    temperature += 9 - 0.0065 * elevation + random.normal(0, 1.5, 6)[year]
    wetness += 60 + 0.004 * elevation + random.normal(0, 4, 6)[year]
    kept = random.random(2 * len(x)) < np.repeat([0.9, 0.6], len(x))
    both = {"x": x, "y": y, "elevation": elevation, "year": 2001 + year}
    table = {name: np.tile(column, 2) for name, column in both.items()}
    table["variable"] = np.repeat(["temperature", "wetness"], len(x))
    table["value"] = np.r_[temperature, wetness].round(2)
    return {name: column[kept] for name, column in table.items()}


def soil():
    sites, _, logs = draw("simulated-soil", (4000, 3000), sites=160)
    levels = zip(("zinc", "lead", "copper"), (300, 110, 35), logs, strict=True)
    easting, northing = (sites + np.array([452_000, 5_731_000])).T.round()
    return {"easting": easting, "northing": northing} | {
        name: (level * np.exp(log)).round(1) for name, level, log in levels
    }


def scales():
    """Replicates bring the empirical variograms near the model's, even at the broad scale."""
    sites, replicate, (first, second) = draw(
        "simulated-scales", (120, 120), sites=200, replicates=6
    )
    x, y = sites.T.round(2)
    return {
        "x": x,
        "y": y,
        "replicate": replicate + 1,
        "first": first.round(2),
        "second": second.round(2),
    }


def jumps():
    sites, replicate, (first, second) = draw("simulated-jumps", (100, 100), sites=250, replicates=3)
    x, y = sites.T.round(2)
    return {
        "x": x,
        "y": y,
        "replicate": replicate + 1,
        "first": first.round(3),
        "second": second.round(3),
    }


def line():
    """The first field is seen on the right half only."""
    model = cofield.model_from_dict(TRUTH["simulated-line"]["model"])
    x = np.linspace(-0.995, 0.995, 200)
    first, second = exact_draws(model, Sites(x[:, None]), 1, 1)[0] + np.random.default_rng(
        1
    ).normal(0, 0.5, (2, 200))
    return {"x": x, "first": np.where(x > 0, first, np.nan).round(3), "second": second.round(3)}


if __name__ == "__main__":
    for make in (weather, stations, soil, scales, jumps, line):
        (FOLDER / f"simulated-{make.__name__}.csv").write_text(format_csv(make()))
