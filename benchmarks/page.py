"""Slider to paint, and a new visitor's wait, in headless Chromium at 1440 × 900."""

import sys
import time

import numpy as np

from benchmarks.timing import print_table, verdict
from tests.browser.driver import Visitor, chromium, server

TARGET_RATIO = 1.3
TARGET_ARRIVAL_MS = 3000
SLIDERS = ("κ₁₁", "b₂₁", "ρ", "θ", "η₁")
STEPS = range(40, 160, 4)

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


def compare(live, ready, label):
    """Median times of the same moves on both pages, taken in turn so that they share the noise."""
    for step in STEPS:
        ready.slider(label).evaluate(_MOVE, step)  # makes the arrays
    times = [[v.slider(label).evaluate(_MOVE, step) for v in (live, ready)] for step in STEPS]
    return np.median(times, axis=0)


def arrival(browser, url):
    """From asking for the page, with an empty browser cache, until all fields are painted."""
    visitor = Visitor(browser, url)
    first_paints = dict(reversed(visitor.paints()))
    visitor.close()
    return max(first_paints["fields.1"], first_paints["fields.2"]), max(first_paints.values())


def main():
    start = time.perf_counter()
    with chromium() as browser, server() as (url, _):
        print(f"The server was ready after {time.perf_counter() - start:.1f} s.\n")
        arrivals = np.array([arrival(browser, url) for _ in range(7)])
        with server([sys.executable, "-m", "benchmarks.ready_made"]) as (ready_url, _):
            live, ready = Visitor(browser, url), Visitor(browser, ready_url)
            rows = []
            for label in SLIDERS:
                actual, floor = compare(live, ready, label)
                rows.append([label, actual, floor, f"{actual / floor:.2f}"])
    print_table(["slider", "slider to paint, ms", "with ready-made arrays", "ratio"], rows)
    ratio = max(actual / floor for _, actual, floor, _ in rows)
    verdict(f"largest ratio {ratio:.2f} ≤ {TARGET_RATIO}", ratio <= TARGET_RATIO)
    fields, everything = np.median(arrivals, axis=0)
    print(
        f"\nA new visitor sees fields after {fields:.0f} ms, all views after {everything:.0f} ms."
    )
    worst = arrivals[:, 0].max()
    verdict(f"slowest arrival {worst:.0f} ms ≤ {TARGET_ARRIVAL_MS} ms", worst <= TARGET_ARRIVAL_MS)
