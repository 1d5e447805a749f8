import numpy as np

from cofield_explorer.widgets.plots import interleaved


def test_equal_curves_share_their_length_and_others_stay_whole():
    curve = np.exp(-np.linspace(0, 3, 120))
    curves = np.array([curve, curve / 2, curve + 0.001, curve])
    drawn = interleaved(curves)
    np.testing.assert_array_equal(drawn[:2], curves[:2])
    third, fourth = np.isfinite(drawn[2:])
    assert third.sum() == fourth.sum() == (~third & ~fourth).sum() == 40
    np.testing.assert_array_equal(drawn[2, third], curves[2, third])
