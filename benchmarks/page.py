"""Slider to paint, and a new visitor's wait, in headless Chromium at 1440 × 900.

The first release is timed in the same run.
"""

import time
from contextlib import contextmanager

import numpy as np

from benchmarks.released import RELEASE, released_environment
from benchmarks.timing import print_table, verdict
from tests.browser.driver import Visitor, chromium, server
from tests.browser.phone import Phone

TARGET_ARRIVAL_MS = 3000
TARGET_PHONE_KB = 30
SLIDERS = "κ₁₁ κ₂₁ κ₂₂ b₁₁ b₂₁ b₂₂ ρ θ μ₁ η₁ μ₂ η₂".split()
STEPS = range(41, 160, 9)

# From the input event to the animation frame after the last figure is painted.
_MOVE = """async (slider, step) => {
  const start = performance.now();
  slider.value = step;
  slider.dispatchEvent(new Event("input"));
  let shown, quiet;
  await new Promise((resolve) => {
    window.onFigurePainted = () => {
      requestAnimationFrame(() => (shown = performance.now()));
      clearTimeout(quiet);
      quiet = setTimeout(resolve, 250);
    };
  });
  return shown - start;
}"""


class ReleasedVisitor(Visitor):
    def settle(self):
        self.page.wait_for_function("plotViews().every((view) => view.has_finished())")


@contextmanager
def released_server():
    with released_environment() as env, server(env=env) as (url, _):
        yield url


def compare(pages, label):
    """Median times of the same moves on each page, taken in turn so that they share the noise."""
    times = [[v.slider(label).evaluate(_MOVE, step) for v in pages] for step in STEPS]
    for visitor in pages:
        visitor.click("Reset")
        visitor.page.wait_for_timeout(500)
    return np.median(times, axis=0)


def arrival(browser, url):
    """From asking for the page, with an empty browser cache, until all fields are painted."""
    visitor = Visitor(browser, url)
    first_paints = dict(reversed(visitor.paints()))
    visitor.close()
    return max(first_paints["fields.1"], first_paints["fields.2"]), max(first_paints.values())


def phone_bytes(browser, url):
    """The websocket's bytes, both ways, for the dearest of three moves in each view."""
    phone, rows = Phone(browser, url), []

    def measure(page, label):
        for view in phone.page.get_by_role("radiogroup", name="View").locator("label").all():
            view.tap()
            phone.settle()
            most = max(phone.bytes_of_move(label, steps) for steps in (4, 40, -44))
            rows.append([page, view.inner_text(), f"{most / 1000:.1f}"])

    measure("opening page", "κ₁₁")
    phone.choose("Number of fields", "3 fields")
    measure("three fields", "κ₁₁")
    phone.tap("radio", "Data")
    phone.select("Example", "simulated-scales")
    measure("an example's data", "Range of first")
    phone.close()
    print_table(["on a phone", "view", "kB for a move"], rows)
    most = max(float(row[-1]) for row in rows)
    verdict(f"dearest move {most} kB ≤ {TARGET_PHONE_KB} kB", most <= TARGET_PHONE_KB)


def main():
    start = time.perf_counter()
    with chromium() as browser, server() as (url, _):
        print(f"The server was ready after {time.perf_counter() - start:.1f} s.\n")
        phone_bytes(browser, url)
        arrivals = np.array([arrival(browser, url) for _ in range(7)])
        with released_server() as released_url:
            pages = Visitor(browser, url), ReleasedVisitor(browser, released_url)
            times = np.array([compare(pages, label) for label in SLIDERS])
    shares = times[:, 0] / times[:, 1]
    print_table(
        ["slider", "slider to paint, ms", RELEASE, "share"],
        [[label, *both, f"{x:.2f}"] for label, both, x in zip(SLIDERS, times, shares, strict=True)],
    )
    verdict(f"largest share {shares.max():.2f} ≤ 2/3", shares.max() <= 2 / 3)
    fields, everything = np.median(arrivals, axis=0)
    print(
        f"\nA new visitor sees fields after {fields:.0f} ms, all views after {everything:.0f} ms."
    )
    worst = arrivals[:, 0].max()
    verdict(f"slowest arrival {worst:.0f} ms ≤ {TARGET_ARRIVAL_MS} ms", worst <= TARGET_ARRIVAL_MS)
