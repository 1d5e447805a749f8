"""Starts a server and drives its page in Chromium. The benchmarks use it too."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

CHROMIUM = os.environ.get("COFIELD_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
SERVE = [sys.executable, "-m", "cofield", "serve", "--port", "0", "--no-browser"]

# Notes when each figure is painted, from the moment that Bokeh loads.
_WATCH_PAINTS = """
window.paints = [];
window.plotViews = () =>
  [...Bokeh.index.all_views()].filter((v) => v.model.type === "Figure" && v.el.isConnected);
document.addEventListener("DOMContentLoaded", () => {
  if (!window.Bokeh) return; // a frame that some library opened
  const { prototype } = Bokeh.require("models/plots/plot_canvas").PlotView;
  const paint = prototype._actual_paint;
  prototype._actual_paint = function () {
    paint.call(this);
    paints.push([this.model.name, performance.now()]);
    window.onFigurePainted?.();
  };
});
"""
PACER = "cofield.root('pacer')"
_FRAME = f"{PACER}.frame"
_LAST_STAGE_PAINTED = f"""() => {{
  const {{ el, frame, marks }} = {PACER};
  return el.dataset.frame == frame && !marks.busy;
}}"""


@contextmanager
def server(command=SERVE, **options):
    """Yields the address that `command` announces, and a function that reads its output."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("w") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        try:
            deadline = time.monotonic() + 300
            while not (found := re.search(r"http://localhost:\d+/\w*", log.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            yield found.group(), log.read_text
        finally:
            process.terminate()
            process.wait(30)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


class Visitor:
    """One tab, which records every console error and every request to another host."""

    def __init__(self, browser, url, size=(1440, 900), script="", **options):
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, **options
        )
        self.page = page = self.context.new_page()
        self.errors, self.outside = [], []
        self._host = urlsplit(url).netloc
        page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", self._note_request)
        page.on("websocket", self._note_request)
        page.add_init_script(_WATCH_PAINTS + script)
        page.set_default_timeout(60_000)
        page.goto(url)
        self.arrive()

    def arrive(self):
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        self.page.get_by_role("slider").first.wait_for(state="attached")
        self.settle()

    def _note_request(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != self._host:
            self.outside.append(request.url)

    def close(self):
        self.context.close()

    def settle(self):
        """Wait until every edit is answered, and its last stage is painted."""
        self.page.locator('[aria-busy="true"]').wait_for(state="detached")
        self.page.wait_for_function(_LAST_STAGE_PAINTED)
        self.page.wait_for_function("plotViews().every((view) => view.has_finished())")

    def frame(self):
        return self.page.evaluate(_FRAME)

    def slider(self, label):
        return self.page.get_by_role("slider", name=label, exact=True)

    def entry(self, label):
        return self.page.get_by_role("textbox", name=f"{label} value", exact=True)

    def slide(self, label, steps):
        """Move a slider by some of its 200 steps."""
        slider = self.slider(label)
        slider.fill(str(int(slider.input_value()) + steps))
        self.settle()

    def type(self, label, text):
        self.entry(label).fill(text)
        self.entry(label).press("Enter")
        self.settle()

    def choose(self, group, option):
        radios = self.page.get_by_role("radiogroup", name=group, exact=True)
        radios.get_by_role("radio", name=option, exact=True).click()
        self.settle()

    def select(self, name, value):
        self.page.get_by_role("combobox", name=name, exact=True).select_option(value)
        self.settle()

    def press(self, role, name):
        self.page.get_by_role(role, name=name).click()
        self.settle()

    def unfold(self, title):
        self.page.locator("summary", has_text=title).click()

    def open_file(self, content, control="open", name="upload.json"):
        file = {"name": name, "mimeType": "application/json", "buffer": content}
        self.page.locator(f"[data-name={control}] input").set_input_files(file)

    def download(self, name):
        with self.page.expect_download() as download:
            self.select("Download", name)
        assert download.value.suggested_filename == name
        return download.value.path()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self.button(name).click()
        self.settle()

    def finish_job(self):
        self.button("Cancel").wait_for(state="detached", timeout=240_000)
        self.settle()

    def alert(self):
        return self.page.get_by_role("alert")

    def column(self, source, name):
        """A column of a data source, as the browser holds it, flattened."""
        values = self.page.evaluate(
            """([source, name]) => {
              const drawn = plotViews().flatMap((view) => view.model.renderers);
              const sources = drawn.map((renderer) => renderer.data_source);
              const column = sources.find((s) => s.name === source).data[name];
              return [...column].flatMap((v) => (typeof v === "number" ? v : [...v])).join();
            }""",
            [source, name],
        )
        return np.array(values.split(",") if values else [], dtype=float)

    def plot(self, name, expression):
        """Evaluate a JavaScript expression in `view`, a figure's view."""
        find = f"const view = plotViews().find((v) => v.model.name === '{name}')"
        return self.page.evaluate(f"() => {{ {find}; return {expression} }}")

    def position(self, name, x, y):
        """Where a figure's data point lies on the screen."""
        box = "view.el.getBoundingClientRect()"
        across, down = f"view.frame.x_scale.compute({x})", f"view.frame.y_scale.compute({y})"
        return self.plot(name, f"[{box}.x + {across}, {box}.y + {down}]")

    def painted_since(self, count):
        """The views that have been painted since there were `count` paints."""
        return {name.split(".")[0] for name, _ in self.paints()[count:]}

    def paints(self):
        return self.page.evaluate("paints")
