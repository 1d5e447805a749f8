"""The convergence checks on a quadratic log-likelihood, whose maximum is known."""

import numpy as np
import pytest

from cofield.inference.type_g.convergence import ChainTrace

INFORMATION = np.array([[100.0, 90.0], [90.0, 100.0]])
ERRORS = np.sqrt(np.diag(np.linalg.inv(INFORMATION)))
OPEN = np.array([[-9.0, 9.0], [-9.0, 9.0]])


def traced(start, rate, floor=-9.0):
    """Four noisy chains on their way to the optimum at 0."""
    random, x, steps = np.random.default_rng(1), np.tile(start, (4, 1)), []
    for _ in range(120):
        gradient = -x @ INFORMATION + 3 * random.standard_normal(x.shape)
        steps.append((x, gradient))
        x = np.maximum(x + rate * gradient, [floor, -9.0])
    return ChainTrace(*np.transpose(steps[40:], (1, 2, 0, 3)))


def test_chains_that_drift_along_a_ridge_agree_but_are_told_the_way():
    trace = traced([0.4, -0.4], rate=3e-4)
    assert (np.abs(trace.mean) > ERRORS).all() and not trace.disagreeing(INFORMATION).any()
    step, drifting = trace.remaining_step(INFORMATION, OPEN)
    assert drifting.all()
    assert trace.mean + step == pytest.approx([0, 0], abs=0.2 * ERRORS[0])


def test_chains_at_the_optimum_have_no_step_remaining():
    assert not traced([0.4, -0.4], rate=8e-3).remaining_step(INFORMATION, OPEN)[1].any()


def test_a_gradient_that_points_out_of_bounds_is_no_drift():
    trace = traced([0.4, -0.4], rate=8e-3, floor=0.3)
    assert trace.remaining_step(INFORMATION, OPEN)[1].all()
    assert not trace.remaining_step(INFORMATION, np.array([[0.3, 9.0], [-9.0, 9.0]]))[1].any()


def test_a_gradient_in_a_vague_parameter_counts_only_if_it_is_large():
    rising = ChainTrace(np.zeros((4, 10, 2)), np.tile([0.0, 1.0], (4, 10, 1)))
    assert rising.remaining_step(np.diag([100.0, 4.0]), OPEN)[1].tolist() == [False, True]
    assert not rising.remaining_step(np.diag([100.0, 1.0]), OPEN)[1].any()
    assert rising.remaining_step(np.diag([100.0, 0.05]), OPEN)[1].tolist() == [False, True]
