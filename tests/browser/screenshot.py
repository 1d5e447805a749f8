"""Takes the README's picture of the opening page."""

from tests.browser.driver import Visitor, chromium, server
from tests.support import ROOT

if __name__ == "__main__":
    with server() as (url, _), chromium() as browser:
        page = Visitor(browser, url).page
        page.wait_for_timeout(500)
        page.screenshot(path=ROOT / "assets" / "pictures" / "explorer.png")
