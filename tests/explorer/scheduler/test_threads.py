import threading
import time

import pytest

from cofield.interrupts import Abandoned, checkpoint
from cofield_explorer.scheduler import Workers, threads


def test_short_tasks_take_turns_and_a_failure_gives_its_turn_back():
    running, counts = set(), []

    def task(n):
        running.add(n)
        time.sleep(0.01)
        counts.append(len(running))
        running.remove(n)
        return 1 / (n % 3)

    with Workers(8, at_once=2, patience=3600) as workers:
        futures = [workers.submit(task, n) for n in range(12)]
    assert len(counts) == 12 and max(counts) <= 2
    assert futures[2].result() == 0.5
    with pytest.raises(ZeroDivisionError):
        futures[3].result()


def test_long_tasks_block_nobody():
    finish = threading.Event()
    with Workers(8, at_once=2, patience=0.01) as workers:
        try:
            long = [workers.submit(finish.wait) for _ in range(5)]
            assert workers.submit(str, 1).result(timeout=60) == "1"
            assert not any(future.done() for future in long)
        finally:
            finish.set()


def test_a_late_stage_waits_for_any_earlier_one_and_ends_when_abandoned(monkeypatch):
    monkeypatch.setattr(threads, "_LONGEST_PAUSE", 3600)
    abandoned, steps = threading.Event(), []

    def endless():
        while True:
            checkpoint()
            steps.append(time.sleep(0.001))

    def steps_meanwhile():
        before = len(steps)
        time.sleep(0.1)
        return len(steps) - before

    with Workers(2, at_once=2, patience=3600) as workers:
        try:
            late = workers.submit_late(2, endless, abandoned)
            assert workers.submit(steps_meanwhile).result(60) <= 1
            assert workers.submit_late(1, steps_meanwhile, abandoned).result(60) <= 1
            assert any(steps_meanwhile() > 1 for _ in range(100))
        finally:
            workers.abandon_late()
        assert isinstance(late.exception(60), Abandoned)


def test_submit_waits_for_a_task_only_if_that_can_start_at_once():
    workers, release = Workers(threads=2, at_once=1, patience=60, pause=0.2), threading.Event()
    assert workers.submit(time.sleep, 0.01).done()
    slow = workers.submit(release.wait, 60)
    workers._pause = 60  # a second wait would now outlast the test
    queued = workers.submit(release.is_set)
    release.set()
    assert slow.result() and queued.result()
