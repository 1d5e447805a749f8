import numpy as np
import pytest

import cofield
from cofield.inference import GaussianPosterior, TypeGPosterior
from cofield.inference.solvers.vecchia import quick
from cofield_explorer.app.tabs import compute, stages
from cofield_explorer.data import approximate, base
from cofield_explorer.state.examples import with_example
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.stages import Provisional, Stage, in_turns
from tests.explorer.visiting import download


def weather(**study):
    settings = with_example(preset_settings(), "simulated-weather")
    return settings.with_analysis(study=settings.study.replace(**study))


def moved(settings, factor=1.05):
    return settings.replace(model=settings.model.scaled(np.array([factor, 1])))


def until_mapped(settings):
    """The results up to the last that changes the maps."""
    found = []
    for results in stages(settings):
        found.append(results)
        if "cokriging" not in (*results.stale, *results.provisional):
            break
    return found


def maps(results):
    return results.numbers["cokriging"].values


def test_views_take_turns_by_stage_and_repeats_come_last():
    turns = []

    def work(name, turn):
        turns.append((name, *turn))
        final = name == "check" or turn.repeat == 2 or (name, turn.stage) == ("curve", Stage.CHECKS)
        return name if final else Provisional(name, "rough")

    declared = {"map": (1, 2), "curve": (0, 3), "check": (3,)}
    found = list(in_turns({name: [*map(Stage, own)] for name, own in declared.items()}, work))
    assert [turn[0] for turn in turns] == "curve map map curve check map map".split()
    assert [following for *_, following in found] == [1, 2, 3, 3, 4, 4, None]
    assert found[1][1] == {"curve": "rough", "map": "rough"} and found[-1][1] == {}


def test_curves_need_no_solver_and_nothing_of_the_datas_size(monkeypatch):
    settings = weather()
    before = next(stages(settings))
    monkeypatch.setattr(GaussianPosterior, "__init__", None)
    monkeypatch.setitem(vars(settings.study), "ordinary", None)
    first = next(stages(moved(settings)))
    assert {"variograms", "distributions"} <= set(first.numbers)
    assert {"log_likelihood", "cokriging", "predictive"} <= set(first.stale)
    old, new = (each.numbers["distributions"][0].density for each in (before, first))
    assert new.max() < old.max()


@pytest.mark.parametrize(
    "study",
    [
        {},
        {"method": "vecchia", "neighbours": 10},
        {"method": "mesh", "nodes": 3500, "extension": 0},
    ],
)
def test_coarse_maps_are_marked_and_near_and_the_last_are_exact(study):
    settings = weather(**study)
    _, coarse, *_, last = until_mapped(settings)
    exact = compute(settings.with_analysis(study=settings.study.replace()))
    assert coarse.provisional["cokriging"] == "coarse" and "cokriging" not in exact.provisional
    np.testing.assert_allclose(maps(last), maps(exact))
    assert last.numbers["log_likelihood"] == pytest.approx(exact.numbers["log_likelihood"])
    errors = np.nanstd(maps(coarse) - maps(exact), axis=(1, 2)) / np.nanstd(maps(exact), (1, 2))
    assert (errors > 0).all() and (errors < 0.2).all()
    assert (np.isnan(maps(coarse)) != np.isnan(maps(exact))).mean() < 0.01


def test_fine_maps_stay_when_the_model_does():
    settings = weather()
    fine = until_mapped(settings)[-1]
    for other in (settings.replace(dark=True), settings.with_analysis(point=(20.0, 48.0))):
        _, again = until_mapped(other)
        np.testing.assert_array_equal(maps(again), maps(fine))


def test_an_approximate_likelihood_is_marked_and_learns_its_error(monkeypatch):
    monkeypatch.setattr(quick, "_MOST_VALUES", 150)
    settings, errors = weather(method="vecchia").replace(step="fit"), []
    for each in (settings, moved(settings, 1.01)):
        _, rough, *_, last = stages(each)
        assert "log_likelihood" in rough.provisional and not last.provisional
        errors.append(abs(rough.numbers["log_likelihood"] - last.numbers["log_likelihood"]))
    assert 0 < errors[1] < errors[0] / 5


def test_a_download_during_the_coarse_stage_is_exact():
    settings = weather()
    wanted = download(settings.with_analysis(study=settings.study.replace()), "predictions.csv")
    results = stages(settings)
    next(results)
    assert next(results).provisional["cokriging"]
    assert download(settings, "predictions.csv") == wanted
    assert not compute(settings).provisional


def test_only_a_view_that_fills_the_window_is_computed():
    *_, last = stages(weather().replace(full="distributions"))
    assert set(last.numbers) == {"log_likelihood", "distributions"}


def test_a_late_refusal_keeps_the_curves_and_leaves_the_maps_stale():
    *_, last = stages(weather(method="mesh").with_nugget(cofield.models.as_nugget([0, 0], 2)))
    assert "must exceed" in last.problem and last.next_stage is None
    assert "variograms" in last.numbers and "cokriging" in last.stale


def test_a_stand_in_that_fails_only_delays_the_maps(monkeypatch):
    def refuse(*_):
        raise cofield.CofieldError("too coarse")

    monkeypatch.setattr(approximate, "stand_in", refuse)
    _, coarse, *_, last = until_mapped(weather(method="vecchia", neighbours=5))
    assert "cokriging" in coarse.stale and "cokriging" in last.numbers and not last.problem


@pytest.mark.slow
def test_type_g_maps_sharpen_as_the_last_chain_runs_on(monkeypatch):
    monkeypatch.setattr(base, "page_draws", lambda study: 64)
    settings = weather(nodes=200)
    settings = settings.replace(model=settings.model.with_noise("G4"))
    next(each for each in stages(settings) if "cokriging" in each.numbers)
    starts, resumed = [], TypeGPosterior.resumed

    def watched(self, earlier, **lengths):
        starts.append(earlier.model)
        return resumed(self, earlier, **lengths)

    monkeypatch.setattr(TypeGPosterior, "resumed", watched)
    other = moved(settings)
    found = {each.provisional.get("cokriging"): maps(each) for each in until_mapped(other)[1:]}
    assert list(found) == ["first draws", "16 of 64 draws", "32 of 64 draws", None]
    assert starts == [settings.model, other.model]
    afresh = maps(compute(other))
    first, *_, last = (np.nanstd((each - afresh)[0]) for each in found.values())
    assert last < min(first, 0.1 * np.nanstd(afresh[0]))
