"""On a quadratic hill, where the peak and the way to it are known."""

import numpy as np
import pytest

from cofield.inference.type_g.convergence import ChainTrace

INFORMATION = np.array([[100.0, 90.0], [90.0, 100.0]])
ERRORS = np.sqrt(np.diag(np.linalg.inv(INFORMATION)))
OPEN = np.array([[-9.0, 9.0], [-9.0, 9.0]])


def climbed(start, rate, floor=-9.0):
    """Four noisy chains on their way to the peak at 0."""
    random, x, steps = np.random.default_rng(1), np.tile(start, (4, 1)), []
    for _ in range(120):
        gradient = -x @ INFORMATION + 3 * random.standard_normal(x.shape)
        steps.append((x, gradient))
        x = np.maximum(x + rate * gradient, [floor, -9.0])
    return ChainTrace(*np.transpose(steps[40:], (1, 2, 0, 3)))


def test_chains_that_creep_along_a_ridge_agree_but_are_told_the_way():
    stretch = climbed([0.4, -0.4], rate=3e-4)
    assert (np.abs(stretch.mean) > ERRORS).all() and not stretch.disagreeing(INFORMATION).any()
    step, creeping = stretch.left_to_go(INFORMATION, OPEN)
    assert creeping.all()
    assert stretch.mean + step == pytest.approx([0, 0], abs=0.2 * ERRORS[0])


def test_chains_at_the_peak_have_no_way_left():
    assert not climbed([0.4, -0.4], rate=8e-3).left_to_go(INFORMATION, OPEN)[1].any()


def test_a_slope_that_leads_out_of_bounds_is_no_way_left():
    stretch = climbed([0.4, -0.4], rate=8e-3, floor=0.3)
    assert stretch.left_to_go(INFORMATION, OPEN)[1].all()
    assert not stretch.left_to_go(INFORMATION, np.array([[0.3, 9.0], [-9.0, 9.0]]))[1].any()


def test_a_slope_in_a_vague_unknown_counts_only_if_it_is_steep():
    rising = ChainTrace(np.zeros((4, 10, 2)), np.tile([0.0, 1.0], (4, 10, 1)))
    assert rising.left_to_go(np.diag([100.0, 4.0]), OPEN)[1].tolist() == [False, True]
    assert not rising.left_to_go(np.diag([100.0, 1.0]), OPEN)[1].any()
    assert rising.left_to_go(np.diag([100.0, 0.05]), OPEN)[1].tolist() == [False, True]
