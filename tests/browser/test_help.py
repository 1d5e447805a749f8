"""The manual in a browser. test_installed.py and test_serving.py follow the page's link to it."""

from tests.browser.manual import assert_manual_works


def test_the_manual_works_when_opened_as_files(browser, built_manual):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto((built_manual / "index.html").as_uri())
        assert_manual_works(page)


def test_no_page_of_the_manual_is_wider_than_a_phone(browser, built_manual):
    with browser.new_context(viewport={"width": 390, "height": 844}) as context:
        page = context.new_page()
        for path in set(built_manual.rglob("*.html")) - {built_manual / "404.html"}:
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 390, path.name
