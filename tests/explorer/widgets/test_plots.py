import numpy as np

from cofield_explorer.widgets.plots import BORDERS, interleaved, label_alike, new_plot, set_ranges


def test_equal_curves_share_their_length_and_others_stay_whole():
    curve = np.exp(-np.linspace(0, 3, 120))
    curves = np.array([curve, curve / 2, curve + 0.001, curve])
    drawn = interleaved(curves)
    np.testing.assert_array_equal(drawn[:2], curves[:2])
    third, fourth = np.isfinite(drawn[2:])
    assert third.sum() == fourth.sum() == (~third & ~fourth).sum() == 40
    np.testing.assert_array_equal(drawn[2, third], curves[2, third])


def test_neighbouring_axes_share_their_notation():
    plots = [new_plot("", "", "", BORDERS) for _ in range(2)]
    for tops, powers in (((0.0016, 0.006), False), ((0.0002, 0.006), True)):
        for plot, top in zip(plots, tops, strict=True):
            set_ranges(plot, (0, 1), (0, top))
        label_alike(plots)
        assert [plot.yaxis[0].formatter.args["powers"] for plot in plots] == [powers] * 2
