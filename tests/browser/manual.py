"""Reads the manual as a visitor would."""


def follow_help(page, within=None):
    """Click Help in the explorer, which may be in a frame, and return the tab that opens."""
    with page.context.expect_page() as opened:
        (within or page).get_by_role("link", name="Help", exact=True).click()
    opened.value.wait_for_url("**/help/index.html")
    return opened.value


def assert_manual_works(page):
    """From the home page, search and see a formula, with no request outside the manual's folder."""
    folder, requests, faults = page.url.removesuffix("index.html"), [], []
    page.set_default_timeout(60_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.reload()

    page.locator('.md-search__button, .md-header__button[for="__search"]').locator(
        "visible=true"
    ).first.click()
    page.get_by_role("combobox").fill("likelihood_surface")
    page.get_by_role("option", name="cofield.likelihood_surface").click()
    page.wait_for_url("**/api-fitting.html*#cofield.likelihood_surface")

    page.goto(f"{folder}explanation/models.html")
    assert page.locator('math[display="block"]').first.bounding_box()["height"] > 10
    page.wait_for_function(
        "[...document.fonts].some((f) => f.family.includes('Math') && f.status === 'loaded')"
    )
    outside = [url for url in requests if not url.startswith((folder, "blob:", "data:"))]
    assert not outside, outside
    assert not faults, faults
