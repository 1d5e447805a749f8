"""Takes the manual's screenshots and the README's animation of the real page."""

import io
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

from tests.browser.driver import SERVE, Visitor, chromium, server
from tests.browser.phone import Phone
from tests.manual import tutorials
from tests.manual.pictures import save
from tests.support import ROOT


def shot(page):
    page.wait_for_timeout(600)  # for transitions to end
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def data_tab(visitor):
    """Follows the GeoTIFF tutorial on the page, and yields the name of each picture."""
    yield "explore"
    visitor.open_file(Path("soil.csv").read_bytes(), "drop", "soil (simulated).csv")
    crs = visitor.page.get_by_role("textbox", name="CRS")
    crs.fill("EPSG:32632")
    crs.press("Enter")
    crs.blur()
    visitor.settle()
    for variable in ("x₁", "x₂"):
        visitor.select(f"Transform of {variable}", "log")
    yield "data-table"
    visitor.choose("Step", "Tune")
    yield "data-tune"
    visitor.click("Fit")
    visitor.finish_job()
    visitor.choose("Step", "Estimates")
    yield "data-fit"
    visitor.choose("Step", "Check")
    yield "data-checks"
    visitor.choose("Step", "Tune")
    visitor.choose("Layer", "exceedance")
    visitor.type("zinc >", "500")
    yield "data-maps"
    visitor.download("predictions.tif")


def lecture(browser, url):
    """Photograph the lesson of the tutorial on a large screen, on a phone and as a file."""
    teacher = Visitor(browser, url)
    teacher.select("Lessons", "alike")
    teacher.click("Copy link")
    teacher.click("Show QR code")
    teacher.page.get_by_role("img", name="QR code").wait_for()
    save("lecture-qr", shot(teacher.page))
    teacher.page.keyboard.press("Escape")

    phone, screens = Phone(browser, teacher.page.url), []
    for step in range(3):
        if step:
            phone.tap("button", "Next")
        screens.append(ImageOps.expand(ImageOps.expand(shot(phone.page), 5, "#333"), 16, "white"))
    row = Image.new("RGB", (3 * screens[0].width, screens[0].height))
    for n, screen in enumerate(screens):
        row.paste(screen, (n * screen.width, 0))
    save("phone", row)

    teacher.click("Next")
    save("lesson", shot(teacher.page))
    teacher.page.goto(Path("alike.html").resolve().as_uri() + "#3")
    teacher.page.wait_for_selector("#player[aria-busy=false]")
    save("lecture-export", shot(teacher.page))


def take():
    # The QR code shows this name in place of the machine's own address.
    command = [*SERVE, "--lessons", "lessons", "--allow-origin", "lecture.example.org:8000"]
    with TemporaryDirectory() as folder, chdir(folder):
        tutorials.run("geotiff")
        tutorials.run("lecture")
        with server(command) as (url, _), chromium() as browser:
            visitor = Visitor(browser, url)
            for name in data_tab(visitor):
                save(name, shot(visitor.page))
            visitor.close()
            lecture(browser, url)


def scenes(visitor):
    """Acts, and yields how many ms to show each frame for."""
    yield 1200
    for label, steps, count in (("κ₁₁", 8, 4), ("b₂₁", 24, 4), ("θ", 14, 4)):
        for _ in range(count):
            visitor.slide(label, steps)
            yield 260
        yield 500
    visitor.choose("Noise type", "Gaussian")
    yield 1200
    visitor.select("Family", "matern_spde")
    visitor.choose("Tab", "Data")
    visitor.select("Example", "simulated-soil")
    yield 1400
    visitor.click("Fit")
    visitor.finish_job()
    yield 2000


def record_animation():
    with server() as (url, _), chromium() as browser:
        visitor, frames, durations = Visitor(browser, url), [], []
        for duration in scenes(visitor):
            frames.append(shot(visitor.page))
            durations.append(duration)
    path = ROOT / "assets" / "pictures" / "explorer.webp"
    frames[0].save(
        path, save_all=True, append_images=frames[1:], duration=durations, loop=0, quality=80
    )
