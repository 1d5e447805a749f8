import threading
import time

import pytest

from cofield_explorer.scheduler import Workers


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
