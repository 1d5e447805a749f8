"""The page on touch screens, and the QR code that leads to it."""

import io

import pytest
import zxingcpp
from PIL import Image
from playwright.sync_api import expect

from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.state.presets import preset_settings
from tests.browser.phone import SIDEWAYS, SMALL, TABLET, UPRIGHT, Phone

pytestmark = pytest.mark.slow

# The controls in sight that stick out of the window, are too small for a finger, or make iOS zoom.
AWKWARD = """() => cofield.parts()
  .flatMap(({ el }) => [...el.querySelectorAll("button, select, input, summary")])
  .filter((control) => control.checkVisibility({ visibilityProperty: true }))
  .filter((control) => {
    const target = control.closest("label") ?? control;
    const { left, right, width, height } = target.getBoundingClientRect();
    const typed = control.matches("select, [type=text]");
    const small = typed && parseFloat(getComputedStyle(control).fontSize) < 16;
    return left < 0 || right > innerWidth + 0.5 || Math.min(width, height) < 40 || small;
  })
  .map((control) => control.outerHTML.slice(0, 90))"""
FIGURES = "plotViews().map((view) => view.model.name.split('.')[0])"
KEEP_SOCKET = """
window.WebSocket = class extends WebSocket {
  constructor(...given) { super(...given); window.socket = this; }
};
"""


@pytest.fixture
def phone_at(browser):
    phones = []

    def open_tab(address, **options):
        phones.append(Phone(browser, address, **options))
        return phones[-1]

    yield open_tab
    for phone in phones:
        phone.close()
    assert [(p.errors, p.outside) for p in phones] == [([], [])] * len(phones)


def assert_handy(phone):
    assert phone.page.evaluate(AWKWARD) == []
    width = phone.page.viewport_size["width"]
    assert phone.page.evaluate("[innerWidth, document.body.scrollWidth]") == [width, width]


def thumb(phone, label):
    slider = phone.slider(label)
    box, share = slider.bounding_box(), int(slider.input_value()) / 200
    return box["x"] + 14 + share * (box["width"] - 28), box["y"] + box["height"] / 2


def test_one_view_stays_in_sight_during_a_drag_and_the_others_cost_nothing(phone_at, url):
    phone = phone_at(url)
    assert set(phone.page.evaluate(FIGURES)) == {"fields"}
    for size in (UPRIGHT, SIDEWAYS, SMALL):
        phone.turn(size)
        before = phone.column("field1", "values")
        phone.swipe(thumb(phone, "κ₁₁"), 20, 0)
        assert (phone.column("field1", "values") != before).any()
        expect(phone.page.locator(".map").last).to_be_in_viewport(ratio=0.99)
        width, height = phone.plot("fields.2", "[view.frame.bbox.width, view.frame.bbox.height]")
        assert width == pytest.approx(height, rel=0.04) and width > 140
        assert_handy(phone)
    assert 1000 < phone.bytes_of_move("κ₁₁", -40) < 30_000
    phone.tap("radio", "Spectra")
    count = len(phone.paints())
    phone.slide("κ₁₁", 10)
    assert phone.painted_since(count) == {"spectra"}

    phone.select("Preset", "hu-2-positive")
    phone.tap("button", "Undo")
    expect(phone.page.get_by_role("radio", name="Spectra")).to_be_checked()
    assert phone.page.get_by_role("combobox", name="Preset").input_value() == ""


def test_scrolling_the_sheet_moves_no_slider_and_a_tap_does(phone_at, url):
    phone = phone_at(url)
    x, y = thumb(phone, "κ₂₂")
    frame = phone.frame()
    phone.swipe((x + 60, y), 4, -80)
    assert phone.page.locator("div.sheet").evaluate("sheet => sheet.scrollTop") > 40
    assert (phone.frame(), phone.entry("κ₂₂").input_value()) == (frame, "0.2")
    assert thumb(phone, "κ₂₂")[0] == x
    phone.page.touchscreen.tap(x + 60, thumb(phone, "κ₂₂")[1])
    phone.settle()
    assert float(phone.entry("κ₂₂").input_value()) > 0.3


def test_a_lesson_has_its_one_control_under_its_text(phone_at, url):
    phone = phone_at(url, size=SMALL)
    phone.select("Lessons", "10-scales")
    for size, view in ((SMALL, "Correlations"), (SIDEWAYS, "Variograms")):
        phone.turn(size)
        expect(phone.page.get_by_role("radio", name=view)).to_be_checked()
        slider = phone.page.get_by_role("slider")
        expect(slider).to_be_in_viewport(ratio=0.99)  # this fails if there are several
        expect(phone.button("Next")).to_be_in_viewport(ratio=0.99)
        text = phone.page.locator(".lesson > div").first.bounding_box()
        assert slider.bounding_box()["y"] >= text["y"] + text["height"]
        assert_handy(phone)
        phone.tap("button", "Next")


def test_the_data_tab_works_by_touch(phone_at, url):
    phone = phone_at(url, size=SMALL)
    phone.tap("radio", "Data")
    phone.select("Example", "simulated-scales")
    assert set(phone.page.evaluate(FIGURES)) == {"fields", "cokriging"}
    phone.unfold("Options")
    for step in ("tune", "table", "compare", "fit"):
        phone.select("Step", step)
        assert_handy(phone)
    phone.turn(SIDEWAYS)
    assert_handy(phone)
    phone.button("Fit").tap()
    phone.button("Cancel").tap()
    expect(phone.button("Fit")).to_be_in_viewport()


@pytest.mark.parametrize(
    "loss",
    [
        "socket.close()",
        # As after sleep: the socket looks open, and nothing passes. The page's wait is cut short.
        """socket.send = () => {};
        const wait = setTimeout;
        window.setTimeout = (call, ms) => wait(call, Math.min(ms, 300));
        document.dispatchEvent(new Event("visibilitychange"))""",
    ],
    ids=["closed", "silent"],
)
def test_a_phone_that_loses_its_connection_comes_back_to_its_place(phone_at, url, loss):
    phone = phone_at(url, script=KEEP_SOCKET)
    phone.tap("radio", "Marginals")
    phone.type("κ₁₁", "0.25")
    sheet = phone.page.locator("div.sheet")
    sheet.evaluate("sheet => sheet.scrollTo(0, 150)")
    phone.page.evaluate(f"() => {{ window.old = true; {loss} }}")
    phone.page.wait_for_function("!window.old")
    phone.arrive()
    assert phone.entry("κ₁₁").input_value() == "0.25"
    assert set(phone.page.evaluate(FIGURES)) == {"marginals"}
    assert sheet.evaluate("sheet => sheet.scrollTop") == 150
    phone.errors.clear()  # Bokeh logs the loss


def test_a_tablet_gets_all_views_and_a_finger_on_a_map_scrolls_them(phone_at, url):
    tablet = phone_at(url, size=TABLET)  # its name says that it is a phone
    tablet.page.wait_for_function(f"new Set({FIGURES}).size === 4")
    tablet.settle()
    main, start = tablet.page.locator("main"), "view.model.x_range.start"
    tablet.swipe(tablet.position("fields.1", 50, 50), 0, -60)
    assert main.evaluate("main => main.scrollTop") > 20
    tablet.plot("fields.1", "view.model.x_range.setv({ start: 40, end: 60 })")
    tablet.swipe(tablet.position("fields.1", 50, 50), -40, 0)
    assert tablet.plot("fields.1", start) > 41


def test_the_qr_code_scans_and_leads_a_phone_to_the_same_setting(visit, phone_at, url):
    settings = from_document(link_document(to_link(preset_settings("hu-2-positive"))))
    settings = settings.replace(projector=True, dark=True, full="spectra")
    link = to_link(settings.replace(full=""))
    # As over plain HTTP, which has no clipboard object.
    script = """delete Navigator.prototype.clipboard;
        addEventListener("copy", () => (window.copied = document.activeElement.value));"""
    teacher = visit(f"{url}?s={link}", size=(1280, 720), script=script)
    teacher.click("Copy link")
    assert teacher.page.evaluate("copied") == f"{url}?s={link}"
    teacher.click("Show QR code")
    expect(teacher.page.get_by_role("dialog")).to_contain_text("--address 0.0.0.0")
    assert teacher.page.get_by_role("img", name="QR code").bounding_box()["height"] > 630
    picture = Image.open(io.BytesIO(teacher.page.screenshot()))
    (code,) = zxingcpp.read_barcodes(
        picture.reduce(3)
    )  # as a camera at the back of the hall sees it
    address, _, short = code.text.partition("?s=")
    reopened = to_link(from_document(link_document(short)))
    assert address == url and link_document(reopened) == link_document(link)

    phone = phone_at(f"{url}?s={to_link(settings)}")
    assert set(phone.page.evaluate(FIGURES)) == {"spectra"}
    assert_handy(phone)
    phone.tap("radio", "Fields")
    phone.menu()
    assert_handy(phone)
    phone.tap("button", "Copy link")
    assert phone.page.url == f"{url}?s={to_link(settings)}"
