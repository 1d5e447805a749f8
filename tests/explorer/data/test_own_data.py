"""The page keeps what a visitor chose, refuses a stray outline, and maps data with factors."""

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield_explorer.data.cokriging.numbers import _marks, _sites
from cofield_explorer.data.grid import typical_covariates
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.charts import study_chart
from tests.explorer.visiting import download, uploaded
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
TABLE = (CASES / "utm.csv").read_bytes()
OPENING = preset_settings().model
MATERN = cofield.MaternSPDE.resembling(OPENING)


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        (OPENING, ("matern_spde", "gaussian", "nig")),
        (OPENING.with_noise("G3", "gal"), ("system", "G3", "gal")),
        (OPENING.with_noise("gaussian"), ("system", "gaussian", "nig")),
        (OPENING.replace(rho=[0.5]), ("system", "G4", "nig")),
        (MATERN, ("matern_spde", "G4", "nig")),
    ],
)
def test_opening_a_table_keeps_the_chosen_family_and_noise(chosen, expected):
    settings = preset_settings().with_new_fields(chosen, form=chosen.form, spans=())
    model = uploaded(settings, "drop", TABLE).model
    assert (model.family, model.noise, model.mixing) == expected
    assert model.ranges().min() > 1e4


def test_an_outline_that_holds_no_site_is_refused():
    settings = uploaded(preset_settings(), "drop", TABLE).replace(step="tune")
    with pytest.raises(cofield.CofieldError, match=r"none of the sites.*look like degrees"):
        uploaded(settings, "outline", (CASES / "outline_in_degrees.geojson").read_bytes())


def test_maps_hold_a_factor_at_its_commonest_level():
    table = pd.read_csv(CASES / "rock_types.csv")
    data = cofield.Observations(table, table[["zinc", "lead"]], covariates=table[["rock"]])
    settings = uploaded(preset_settings(), "drop", (CASES / "rock_types.csv").read_bytes())
    settings = settings.with_analysis(study=(study := cofield.Study(data))).replace(step="tune")
    commonest = table.rock.mode()[0]
    assert typical_covariates(study) == {"rock": commonest}
    assert f",{commonest}," in download(settings, "predictions.csv").decode()
    assert f"rock = {commonest}".encode() in download(settings, "predictions.nc")

    posterior = cofield.condition(study, settings.model, settings.loaded.nuggets)
    effects = {c.term: c.value for c in posterior.coefficients if c.variable == "zinc"}
    labels = [commonest, *data.covariate_values("rock")[data.field == 0]]
    held, *own = (effects.get(f"rock = {label}", 0) for label in labels)
    shown = _sites(
        posterior, data.spans[0], _marks(study, data.spans[0], study_chart(study), True), ["rock"]
    )[0][:, -1]
    assert shown == pytest.approx(data.value[data.field == 0] - np.array(own) + held)
