"""A random table comes back the same however it is written, and damage gives a plain error."""

import contextlib

import numpy as np
import pytest

import cofield
from cofield import CofieldError
from cofield.io.tables.numerals import readings
from cofield.io.tables.parsing import plain_numbers
from tests.core.io.tables.writers import BINARIES, OBJECTS, TEXTS, random_table

SLOW = [pytest.param(way, marks=pytest.mark.slow) for way in BINARIES]


def assert_holds(data, table):
    expected = cofield.Observations(
        table[["lon", "lat"]].to_numpy(), table[["zinc", "lead"]], lonlat=True
    )
    assert data.lonlat and data.variables == ("zinc", "lead")
    np.testing.assert_allclose(data.sites, expected.sites, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(data.value, expected.value)


@pytest.mark.parametrize("way", [*TEXTS, *SLOW, *OBJECTS])
def test_a_random_table_comes_back_the_same(read, way):
    for n in range(1 if way in BINARIES else 8):
        table = random_table([n, *way.encode()])
        if way in OBJECTS:
            assert_holds(cofield.load_data(OBJECTS[way](table)), table)
        else:
            assert_holds(read((TEXTS | BINARIES)[way](table)), table)


def damaged(content, random):
    at, length = random.integers(len(content)), random.integers(1, 40)
    scattered = np.frombuffer(content, np.uint8).copy()
    scattered[random.integers(len(content), size=length)] = random.integers(256, size=length)
    marks = bytes(random.choice(list(b'",;\n\t <>()[]{}-.e09:'), length % 5 + 1).tolist())
    return [
        content[:at],
        content[:at] + content[at + length :],
        content[:at] + marks + content[at + len(marks) :],
        scattered.tobytes(),
    ][random.integers(4)]


@pytest.mark.parametrize("way", [*TEXTS, *SLOW])
def test_damaged_bytes_give_a_table_or_a_cofield_error(read, way):
    random = np.random.default_rng(list(way.encode()))
    content = (TEXTS | BINARIES)[way](random_table(1))
    for _ in range(1 if way in BINARIES else 30):
        with contextlib.suppress(CofieldError):
            data = read(damaged(content, random))
            assert np.isfinite(data.value).all() and np.isfinite(data.sites).all()


@pytest.mark.parametrize("mark", ".,")
def test_numbers_read_all_at_once_are_those_read_one_by_one(mark):
    random = np.random.default_rng(0)
    texts = ["".join(random.choice(list("0123456789-+e.,"), n % 6 + 1)) for n in range(3000)]
    fast = [plain_numbers(np.array([t], np.dtypes.StringDType()), mark)[0] for t in texts]
    found = {text: value for text, value in zip(texts, fast, strict=True) if not np.isnan(value)}
    assert len(found) > 500
    assert found == {text: readings(text)[mark] for text in found}
