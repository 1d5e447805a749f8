"""The calls that a newcomer tries before reading the manual."""

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield import CofieldError
from cofield.cli import main
from tests.example_tables import FOLDER


@pytest.fixture(scope="module")
def frame():
    return pd.read_csv(FOLDER / "simulated-weather.csv")[:70]


@pytest.fixture
def table(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("my.csv", index=False)
    return "my.csv"


def test_a_data_frame_gives_what_its_file_does(frame, table):
    arrays = cofield.Observations(frame[["lon", "lat"]], frame.iloc[:, 2:], lonlat=True)
    assert cofield.load_data(frame) == cofield.load_data(table) == arrays
    with pytest.raises(CofieldError, match="Observations takes arrays"):
        cofield.load_data(frame.to_numpy())


def test_a_fit_brings_its_nuggets_and_its_transform(frame):
    data = cofield.load_data(frame.assign(temperature=np.exp(frame.temperature / 3)))
    fit = cofield.fit(cofield.Study(data, transforms=["sqrt", None]))
    assert fit.setup["transforms"] == (0.5, None)
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)
    assert f"range {fit.model.ranges()[1]:.4g} km" in str(fit)
    with pytest.raises(CofieldError, match="a nugget for each variable"):
        cofield.condition(data, fit.model)


@pytest.mark.filterwarnings("error")
def test_a_site_far_from_all_data_is_warned_about(frame):
    data = cofield.load_data(frame)
    posterior = cofield.condition(data, *cofield.starting_point(data))
    posterior.predict([[frame.lon.max() + 1, 48]])
    with pytest.warns(UserWarning, match="1 site.*in lon, lat") as caught:
        posterior.predict([[20, 48], [50, 50]])
    assert caught[0].filename == __file__


def test_a_family_can_be_named_in_place_of_a_start(table):
    assert main(["fit", table, "--model", "system", "--out", "fit.json"]) == 0
    model = cofield.load_model("fit.json")
    assert (model.family, model.rho) == ("system", (0,))
