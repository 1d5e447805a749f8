"""Public data that are not part of the project; docs/testing.md says where they are from."""

import os
from pathlib import Path

import cofield

FOLDER = Path(os.environ.get("COFIELD_DATA", Path(__file__).parents[2] / "shared" / "data"))

_TABLE_1 = """
0.000615 68.471 2.59906 275.343 0.0110721  0.00997956 0.596643 1.56345
0.000115 67.777 2.60296 242.040 0.0113227  0.0106616  0.602053 1.58491 -14.2968
0.000262 70.159 2.68057 243.774 0.0108387  0.0100900  0.613131 1.84347 -40.8274 1.45698
0.00694  69.791 3.02189 199.862 0.00723205 0.00370848 0.561313 1.24024 -65.5821 1.18225 0.761549 -1.42289
"""  # noqa: E501
WEATHER_ESTIMATES = {
    f"Model {n}": tuple(map(float, row.split()))
    for n, row in enumerate(_TABLE_1.strip().splitlines(), 1)
}
"""Cressie and Zammit-Mangion's Table 1, to more digits: τ, σ, κ, ν, then A, r and Δ."""
WEATHER_LIKELIHOODS = dict(
    zip(WEATHER_ESTIMATES, (-1276.78, -1269.92, -1264.95, -1259.03), strict=True)
)
"""At those estimates, by a fine quadrature."""
WEATHER_SCORES = {
    "Model 1": {"pressure": (69.56, 123.36, 55.33), "temperature": (1.14, 1.63, 0.81)},
    "Model 2": {"pressure": (70.19, 124.4, 55.64), "temperature": (1.14, 1.63, 0.81)},
    "Model 3": {"pressure": (70.32, 123.0, 55.19), "temperature": (1.10, 1.53, 0.78)},
    "Model 4": {"pressure": (66.07, 114.7, 51.73), "temperature": (1.08, 1.47, 0.77)},
}
"""Their Table 3: MAE, RMSE and mean CRPS."""


def path(name):
    if not (FOLDER / name).exists():
        raise FileNotFoundError(f"{name} is not in the folder that COFIELD_DATA names")
    return FOLDER / name


def load(name, **options):
    return cofield.load_data(path(name), **options)


def weather(values=("temperature", "pressure"), **options):
    return cofield.Study(load("pnw_weather.csv", values=values), **options)


def conditional_model(numbers):
    """The model and the nuggets, from a row like those of WEATHER_ESTIMATES."""
    links = []
    if link := numbers[8:]:
        links = [{"parent": 1, "child": 2, "kind": "pointwise", "A": link[0]}]
    if len(link) > 1:
        links[0] |= {
            "kind": "bisquare",
            "r": link[1],
            "shift": link[2:] or None,
            "units": "degrees",
        }
    model = cofield.Conditional(
        sigma=numbers[2:4], kappa=numbers[4:6], nu=numbers[6:8], links=links, latitude=46
    )
    return model, numbers[:2]


def neutral_start(name):
    """Round numbers of the data's scale, with no dependence and no shift."""
    numbers = (1, 50, 2, 200, 0.01, 0.01, 1, 1, 0, 1, 0, 0)
    return conditional_model(numbers[: len(WEATHER_ESTIMATES[name])])[0]
