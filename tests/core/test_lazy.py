import threading
from concurrent.futures import ThreadPoolExecutor

from cofield.lazy import cached_property


class Waiting:
    def __init__(self, barrier):
        self._barrier = barrier

    @cached_property
    def value(self):
        return [self._barrier.wait(timeout=30)]


def test_two_instances_compute_at_once_and_each_only_once():
    barrier = threading.Barrier(2)
    both = Waiting(barrier), Waiting(barrier)
    with ThreadPoolExecutor(2) as threads:
        values = list(threads.map(lambda each: each.value, both))
    assert sorted(values) == [[0], [1]] and both[0].value is values[0]
