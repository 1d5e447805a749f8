from cofield_explorer.resources import web_asset

LABELS = {
    (0, 0.30000000000000004, 0.6): ["0", "0.3", "0.6"],
    (-1276.5, -1276): ["−1276.5", "−1276"],
    (5_734_000, 5_734_500): ["5734k", "5734.5k"],
    (0.0005, 0.001, 0.0015): ["0.0005", "0.001", "0.0015"],
    (5e-5, 1e-4, 1.5e-4): ["5e−5", "10e−5", "15e−5"],
    (0, 10_000, 20_000): ["0", "10k", "20k"],
    (10_020, 10_040): ["10020", "10040"],
    (2e7, 4e7): ["2e7", "4e7"],
}


def test_tick_labels_are_short_and_exact(browser):
    page = browser.new_page()
    script = f"([ticks, log, powers = null]) => ticks.map((tick) => {{ {web_asset('ticks.js')} }})"
    assert {ticks: page.evaluate(script, [list(ticks), False]) for ticks in LABELS} == LABELS
    assert page.evaluate(script, [[0.01, 1, 100], True]) == ["10⁻²", "10⁰", "10²"]
    assert page.evaluate(script, [[0, 0.002, 0.004], False, True]) == ["0", "2e−3", "4e−3"]
    page.close()
