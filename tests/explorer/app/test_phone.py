"""What the server does for a phone, and the QR codes that bring one to the page."""

import numpy as np
import pytest
import zxingcpp

from cofield_explorer.app.controls.phone import page_forms
from cofield_explorer.app.controls.registry import at_step, with_edits
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.app.sharing import qr_code
from cofield_explorer.app.tabs import shown_tab, stages
from cofield_explorer.state.lessons import lessons
from cofield_explorer.state.presets import preset_settings, presets
from cofield_explorer.widgets.parts import message

PHONE = preset_settings().replace(phone=True)
SITE = "http://192.168.1.20:5006/"


def names(form, settings):
    return [c.name for section in page_forms()[form][0](settings) for c in section.controls]


def scanned(rows):
    dark = np.pad(np.array([list(row) for row in rows]) == "1", 4).repeat(3, 0).repeat(3, 1)
    (code,) = zxingcpp.read_barcodes(np.where(dark, 0, 255).astype(np.uint8))
    return code.text


@pytest.mark.parametrize(
    ("edits", "card", "computed"),
    [
        ({}, "", {"fields"}),
        ({}, "equations", set()),
        ({"full.spectra": True}, "", {"spectra"}),
        ({"full.spectra": True}, "marginals", {"marginals"}),
        ({"tab": "data", "example": "simulated-line"}, "variograms", {"variograms"}),
        ({"tab": "data", "example": "simulated-line"}, "spectra", {"cokriging"}),
    ],
)
def test_only_the_card_in_sight_is_computed_and_links_do_not_name_it(edits, card, computed):
    usual = with_edits(preset_settings(), edits)
    phone = usual.replace(phone=True, card=card)
    assert {name for each in stages(phone) for name in each.numbers} - {
        "log_likelihood"
    } == computed
    assert to_link(phone) == to_link(usual)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "move"),
    [
        ({"fields": 3, "kappa.1.1": 3, "kappa.2.2": 3, "kappa.3.3": 3}, {"kappa.1.1": 2}),
        ({"tab": "data", "example": "simulated-soil"}, {"range.1": 300}),
        ({"tab": "data", "example": "simulated-jumps", "truth": True}, {"nugget.1": 0.2}),
    ],
    ids=["three rough fields", "three kriged maps", "sampled maps"],
)
def test_the_dearest_views_leave_room_for_the_controls_in_30_kB(edits, move):
    settings = with_edits(PHONE, edits)
    tab = shown_tab(settings)(lambda change: None)

    def sizes(settings):
        for results in stages(settings):
            tab.show(results)
            yield len(message([p for root in tab.parts.values() for p in root.with_contents()]))

    list(sizes(settings))
    assert 5000 < sum(sizes(with_edits(settings, move))) < 26_000


def test_a_phone_has_every_control_of_the_header_and_the_sidebar():
    on_phone = [name for form in page_forms() for name in names(form, PHONE)]
    usual = {name for form in page_forms() for name in names(form, preset_settings())}
    assert usual - set(on_phone) == {"projector"} and len(on_phone) == len(set(on_phone))


@pytest.mark.slow
@pytest.mark.parametrize("key", lessons())
def test_each_step_shows_its_view_and_has_its_control_once(key):
    for n, step in enumerate(lessons()[key].steps):
        settings = at_step(PHONE.replace(card="marginals"), lessons()[key], n)
        if step.view not in ("", "equation"):
            assert shown_tab(settings).lone_card(settings) == step.view
        assert names("lesson_control", settings) == [step.control] * (step.control != "next")
        assert step.control not in names("sidebar", settings) + names("view_tools", settings)


@pytest.mark.slow
def test_the_code_of_each_preset_and_lesson_is_easy_to_scan_and_loses_nothing():
    last_steps = [at_step(PHONE, each, len(each.steps) - 1) for each in lessons().values()]
    for settings in (*map(preset_settings, presets()), *last_steps):
        link = to_link(settings)
        code = qr_code(f"{SITE}?s={link}")
        site, _, short = scanned(code["rows"]).partition("?s=")
        assert (site, code["notes"]) == (SITE, []) and len(short) < len(link)
        opened = [to_link(from_document(link_document(each))) for each in (short, link)]
        assert link_document(opened[0]) == link_document(opened[1])


def test_a_long_link_gets_a_note_and_one_too_long_no_code():
    dense = qr_code(SITE + "a" * 1500)
    assert scanned(dense["rows"]) == SITE + "a" * 1500 and "far away" in dense["notes"][0]
    none = qr_code(SITE + "a" * 3000)
    assert none["rows"] == [] and "3,025 characters" in none["notes"][0]
