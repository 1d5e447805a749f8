"""Slider to paint in the Data tab, stage by stage, in headless Chromium at 1440 × 900."""

import io
import time

import numpy as np

from benchmarks.hold_outs import columns
from benchmarks.timing import print_table, verdict
from tests.browser.driver import PACER, Visitor, chromium, server

TARGET_RATIO = 1.5
TARGET_OPENING_MS = 5000
CASES = (  # values, noise, and the target for the likelihood and the first maps in ms
    (1_000, "Gaussian", 200),
    (6_000, "Gaussian", 400),
    (64_872, "Gaussian", 1000),
    (1_000_000, "Gaussian", None),
    (314, "G4", 400),
)

# From the input event to the animation frame after the last paint of two frames: the first for the
# new setting, and the first that leaves no view stale. Finer stages are not waited for, so the
# next move has to cancel them.
_MOVE = f"""async (slider, steps) => {{
  const [data, start, shown] = [{PACER}, performance.now(), new Map()];
  const before = data.address;
  let whole;
  slider.value = Number(slider.value) + steps;
  slider.dispatchEvent(new Event("input"));
  await new Promise((resolve) => {{
    window.onFigurePainted = () => {{
      if (data.address === before) return;
      const [frame, {{ stale }}] = [data.frame, data.marks];
      requestAnimationFrame(() => shown.set(frame, performance.now() - start));
      if (whole || "cokriging" in stale) return;
      whole = frame;
      setTimeout(resolve, 400);
    }};
  }});
  return [shown.get(Math.min(...shown.keys())), shown.get(whole)];
}}"""


def simulated(rows):
    """Two noisy sums of waves at random places on the globe."""
    random = np.random.default_rng(0)
    sites = random.uniform([-180, -60], [180, 60], (rows, 2))
    waves = np.sin(np.radians(sites) @ random.integers(-20, 20, (2, 12)) + np.arange(12))
    return np.c_[sites, waves @ random.normal(size=(12, 2)) + random.normal(size=(rows, 2))]


def table(values):
    """The name and the CSV of two variables: public data if there are enough, else simulated."""
    file, names = "argo2016_global.csv", "lon lat temp100 temp150"
    if values == 314:
        file, names = "pnw_weather.csv", "lon lat temperature pressure"
    try:
        rows = np.column_stack(list(columns(file, names).values()))
    except FileNotFoundError:
        rows = []
    if 2 * len(rows) < values:
        file, rows = "simulated", simulated(values // 2)
    rows, text = np.random.default_rng(0).permutation(rows)[: values // 2], io.BytesIO()
    np.savetxt(text, rows, "%.4f", ",", header=names.replace(" ", ","), comments="")
    return file, text.getvalue()


def opening(visitor, content):
    """From choosing the file, through the step Tune, to the curves and to the maps."""
    start, count, times = time.perf_counter(), len(visitor.paints()), []
    visitor.open_file(content, "drop", "table.csv")
    visitor.page.get_by_role("radio", name="Tune", exact=True).click()
    for view in ("variograms", "cokriging"):
        painted = f"paints.slice({count}).some(([name]) => name.startsWith('{view}'))"
        visitor.page.wait_for_function(painted)
        times.append(1e3 * (time.perf_counter() - start))
    return times


def moves(visitor):
    """The median times of small moves of the first slider, to and fro."""
    slider = visitor.page.get_by_role("slider").first
    return np.median([slider.evaluate(_MOVE, steps) for steps in [3] * 6 + [-2] * 5], axis=0)


def main(cases=CASES):
    rows = []
    with chromium() as browser, server() as (url, _):
        reference = Visitor(browser, url)
        for values, noise, _ in cases:
            (name, content), own = table(values), moves(reference)[0]
            visitor = Visitor(browser, url)
            opened = opening(visitor, content)
            if noise != "Gaussian":
                visitor.page.get_by_role("radio", name=noise, exact=True).click()
                visitor.page.locator(".plots.cokriging[data-note*=draws]").wait_for()
            rows.append([f"{values:,}", name, noise, *opened, own, *moves(visitor)])
            visitor.choose("Tab", "Explore")  # ends its last stages, which would slow the next case
            visitor.close()
    header = "values, table, noise, file to curves, to maps, opening page's move, curves, maps"
    print_table(f"{header} and likelihood (ms)".split(", "), rows)
    ratio = max(curves / own for *_, own, curves, _ in rows)
    verdict(f"curves take {ratio:.2f} ≤ {TARGET_RATIO} of the opening page", ratio <= TARGET_RATIO)
    for (values, noise, target), (*_, opened, _, _, maps) in zip(cases, rows, strict=True):
        if target:
            verdict(f"{values:,} values, {noise}: maps {maps:.0f} ≤ {target} ms", maps <= target)
        if values == 64_872:
            verdict(f"opening {opened:.0f} ≤ {TARGET_OPENING_MS} ms", opened <= TARGET_OPENING_MS)
