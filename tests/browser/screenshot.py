"""Records the README's animation of the real page."""

import io

from PIL import Image

from tests.browser.driver import Visitor, chromium, server
from tests.support import ROOT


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


if __name__ == "__main__":
    with server() as (url, _), chromium() as browser:
        visitor, frames, durations = Visitor(browser, url), [], []
        for duration in scenes(visitor):
            visitor.page.wait_for_timeout(400)
            frames.append(Image.open(io.BytesIO(visitor.page.screenshot())).convert("RGB"))
            durations.append(duration)
    path = ROOT / "assets" / "pictures" / "explorer.webp"
    frames[0].save(
        path, save_all=True, append_images=frames[1:], duration=durations, loop=0, quality=80
    )
