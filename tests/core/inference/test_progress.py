"""The time left, by a clock that the tests move."""

from types import SimpleNamespace

import pytest

from cofield.inference.progress import Countdown, Progress, counted, run_all


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("cofield.inference.progress.time", clock)
    return clock


def test_steps_and_tasks_give_the_time_left_once_there_is_a_pace(clock):
    def work():
        clock.now += 10

    reports = []
    for _ in counted("Sampling", 3, reports.append):
        work()
    run_all("Fitting", [work] * 3, None, reports.append)
    assert [report.seconds_left for report in reports] == pytest.approx([None, 20, 10] * 2)

    reports.clear()
    run_all("Searching", [work] * 2, None, reports.append, within=(Countdown(50), 5))
    assert reports[1].seconds_left == pytest.approx(90)


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.2, "1 s"), (43, "45 s"), (200, "3 min"), (9000, "2.5 h")]
)
def test_the_time_left_is_rounded(seconds, text):
    report = Progress("Sampling", 2, steps=9, seconds_left=seconds)
    assert str(report) == f"Sampling: step 2 of 9, about {text} left"
