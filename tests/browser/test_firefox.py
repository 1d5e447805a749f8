"""The opening page, a lesson, a fit and an export in Firefox. Screenshots stay in `tmp_path`."""

from cofield_explorer.app.offline.file import export
from cofield_explorer.state.lessons import lessons
from tests.browser.firefox import FIREFOX, firefox
from tests.support import unavailable

_PAINTED = """window.cofield?.root('pacer') && window.Bokeh?.documents[0]?.is_idle
  && (({ el, frame, marks }) => el.dataset.frame == frame && !marks.busy)(cofield.root('pacer'))"""
_FIGURES = (
    "[...Bokeh.index.all_views()].filter((v) => v.model.type == 'Figure' && v.el.isConnected)"
)
_TEXT = "cofield.parts().map(({ el }) => el.textContent).join(' ')"


def find(selector):
    found = f"cofield.parts().map(({{ el }}) => el.querySelector({selector!r}))"
    return f"{found}.find((each) => each?.checkVisibility())"


def settle(tab):
    tab.wait_for(f"{_PAINTED} && !{find('[aria-busy=true]')}")


def choose(tab, name, value):
    """Firefox draws a list's options outside the page, where the mouse cannot be sent."""
    tab.wait_for(f"!!{(box := find(f'[data-name={name}] select'))}")
    tab.evaluate(f"Object.assign({box}, {{ value: '{value}' }}).dispatchEvent(new Event('change'))")
    settle(tab)


def is_painted(tab, name):
    """Wait until a figure's canvas holds many colours."""
    view = f"{_FIGURES}.find((v) => v.model.name.startsWith('{name}'))"
    pixels = (
        "new Uint32Array(ctx.getImageData(0, 0, ctx.canvas.width, ctx.canvas.height).data.buffer)"
    )
    count = f"(ctx) => ctx?.canvas.width && new Set({pixels}).size > 50"
    return tab.wait_for(f"({count})({view}?.canvas_view.primary.ctx)")


def test_the_page_a_lesson_a_fit_and_an_export(url, tmp_path):
    if not FIREFOX:
        unavailable("Firefox is not on PATH")
    address = url.replace("localhost", "127.0.0.1")
    with firefox() as tab:
        tab.open(address)
        settle(tab)
        assert all(
            is_painted(tab, name) for name in ("fields", "spectra", "correlations", "marginals")
        )
        assert tab.evaluate("document.documentElement.scrollHeight <= innerHeight")
        tab.screenshot(tmp_path / "opening.png")

        choose(tab, "lesson", "2-coupling")
        assert "4.46" in tab.evaluate(_TEXT)  # the sd of x₂ in the table
        tab.click(find(".invited [type=range]"), across=0.6)
        tab.wait_for(f"!{_TEXT}.includes('4.46')")
        settle(tab)
        tab.click(find("[data-name=next] button"))
        tab.wait_for(f"{_TEXT}.includes('2 of 3')")
        settle(tab)
        tab.screenshot(tmp_path / "lesson.png")

        choose(tab, "lesson", "9-ridge")  # its data, with the sliders near their optimum
        assert is_painted(tab, "cokriging")
        tab.click(find("[data-name=fit] button"))
        downloads = find("[data-name=download] select")
        tab.wait_for(f"[...{downloads}.options].some(({{ value }}) => value == 'fit.json')")
        settle(tab)
        tab.screenshot(tmp_path / "fit.png")

        (page := tmp_path / "page.html").write_bytes(export(lessons()["1-range"], positions=2).html)
        tab.open(page.as_uri())
        tab.wait_for("document.querySelector('#player[aria-busy=false]') !== null")
        assert is_painted(tab, "fields")
        tab.screenshot(tmp_path / "export.png")
    assert tab.errors == []
    own = (address, "data:", "blob:", page.as_uri())
    assert tab.requests and [each for each in tab.requests if not each.startswith(own)] == []
