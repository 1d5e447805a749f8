import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cofield import CofieldError
from cofield.interrupts import Abandoned
from cofield.linalg import ByteCache


def block(size):
    return lambda: np.zeros(size, np.uint8)


def holds(cache, key):
    built = []
    cache.get(key, lambda: built.append(key) or np.zeros(0))
    return not built


def test_evicts_the_least_recently_used_to_stay_in_bounds():
    cache = ByteCache(100)
    for key in ("a", "b", "a", "c"):
        cache.get(key, block(40))
    assert cache.nbytes == 80
    assert [holds(cache, key) for key in "abc"] == [True, False, True]


def test_an_oversized_value_is_returned_and_evicts_nothing():
    cache = ByteCache(100)
    cache.get("small", block(10))
    assert len(cache.get("large", block(101))) == 101
    assert cache.nbytes == 10


def test_lowering_the_bound_evicts():
    cache = ByteCache(100)
    cache.get("a", block(40))
    cache.get("b", block(40))
    cache.max_bytes = 50
    assert cache.nbytes == 40
    with pytest.raises(CofieldError, match="max_bytes"):
        cache.max_bytes = -1


def test_a_stream_of_fleeting_values_leaves_the_rest_alone():
    cache = ByteCache(900)
    cache.get("factor", block(600))
    for n in range(50):
        cache.get(n, block(30), fleeting=True)
    assert cache.nbytes == 600 + 10 * 30
    assert holds(cache, "factor") and holds(cache, 49)


def test_threads_that_miss_together_build_once():
    cache, builds, all_started = ByteCache(100), [], threading.Barrier(4)

    def build():
        builds.append(1)
        threading.Event().wait(0.05)
        return np.zeros(1)

    def get(_):
        all_started.wait()
        return cache.get("key", build)

    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(get, range(4)))
    assert len(builds) == 1
    assert all(value is values[0] for value in values)


def test_a_failed_build_is_not_remembered():
    cache = ByteCache(100)
    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0)
    assert len(cache.get("key", block(3))) == 3


def test_a_thread_that_shares_an_abandoned_build_makes_its_own():
    cache, begun, given_up = ByteCache(100), threading.Event(), threading.Event()

    def abandoned():
        begun.set()
        given_up.wait(60)
        raise Abandoned

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(cache.get, "key", abandoned)
        begun.wait(60)
        threading.Timer(0.1, given_up.set).start()
        assert len(cache.get("key", block(7))) == 7
    assert isinstance(first.exception(), Abandoned)
