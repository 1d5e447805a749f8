from tests.support import ROOT


def test_one_field_and_then_a_table_of_one_variable(visitor):
    visitor.choose("Number of fields", "1 field")
    before = visitor.column("transect", "y")
    visitor.slide("κ₁₁", 20)
    assert (visitor.column("transect", "y") != before).any()
    assert visitor.page.get_by_text("Coherence").count() == 0
    visitor.press("checkbox", "Pin")
    bars = "[...Bokeh.index.all_views()].filter((view) => view.model.type === 'ColorBar')"
    assert visitor.page.evaluate(f"{bars}.map((bar) => bar._image.width)") == [1, 1, 1]  # upright

    visitor.choose("Tab", "Data")
    table = (ROOT / "tests" / "cases" / "rain_with_zeros.csv").read_bytes()
    visitor.open_file(table, "table", "rain.csv")
    visitor.choose("Step", "Tune")
    visitor.page.get_by_role("heading", name="Kriging", exact=True).wait_for()
    assert visitor.plot("variograms.11", "view.frame.bbox.width") > 400
    assert visitor.plot("cokriging.2", "view.frame.bbox.width") > 200
