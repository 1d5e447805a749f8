import pytest

from tests.browser import driver
from tests.support import unavailable


@pytest.fixture(scope="session")
def browser():
    if not driver.CHROMIUM:
        unavailable("Chromium is not on PATH; COFIELD_CHROMIUM can name it")
    with driver.chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def url():
    with driver.server() as (address, read_log):
        yield address
        log = read_log()
        assert "Traceback" not in log, log


@pytest.fixture
def visit(browser):
    """Opens tabs. Whatever a test does in one, it must log no error and call no outside host."""
    visitors = []

    def open_tab(address, **options):
        visitors.append(driver.Visitor(browser, address, **options))
        return visitors[-1]

    yield open_tab
    for visitor in visitors:
        visitor.close()
    assert [(v.errors, v.outside) for v in visitors] == [([], [])] * len(visitors)


@pytest.fixture
def visitor(visit, url):
    return visit(url)
