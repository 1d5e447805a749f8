"""Runs Zensical, and adds what the site would otherwise fetch from other hosts."""

import html
import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

from fontTools import subset

ROOT = Path(__file__).resolve().parents[1]
_SOURCES = {"manual": ".", "docs": "docs", "core": "core"}

_WORKER_FROM_TEXT = """\
// A page opened as a file may start a worker from text, but not from another file.
if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s]));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


def build_site(target: Path, *, strict: bool, root: Path = ROOT) -> None:
    """Replace the folder `target` by the site. If `strict`, a warning stops the build."""
    # Zensical writes beside its sources, which may be read-only. So it works on a copy.
    with tempfile.TemporaryDirectory() as folder:
        copy, site = Path(folder), Path(folder, "site")
        for source, name in _SOURCES.items():
            _copy(root / source, copy / name)
        shutil.copyfile(root / "assets" / "web" / "icon.svg", copy / "theme" / "icon.svg")
        command = [sys.executable, "-m", "zensical", "build", *["--strict"] * strict]
        subprocess.run(command, cwd=copy, check=True)
        _add_search_worker(site)
        _add_maths_font(site)
        licence = distribution("zensical-ui").read_text("licenses/LICENSE")
        (site / "assets" / "LICENSE").write_text(licence, encoding="utf-8")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(site, target)


def _copy(source: Path, target: Path) -> None:
    """Copy a folder without its permissions, and without Python's caches."""
    for path in source.rglob("*"):
        if path.is_file() and "__pycache__" not in path.parts:
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def _add_search_worker(site: Path) -> None:
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    script = _WORKER_FROM_TEXT % json.dumps(worker.read_text(encoding="utf-8"))
    (site / "iframe-worker.js").write_text(script, encoding="utf-8")


def _add_maths_font(site: Path) -> None:
    """Add the glyphs of STIX Two Math that the pages need, as many systems have no maths font."""
    pages = (page.read_text(encoding="utf-8") for page in site.rglob("*.html"))
    used = set(html.unescape("".join(pages)))
    # The browser itself draws a root's sign, and turns single letters into these italics.
    italics = [*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), ord("ℎ")]
    options = subset.Options(
        layout_features=["ssty", "dtls", "flac"], name_IDs=["*"], flavor="woff"
    )
    source = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    with subset.load_font(str(source), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=[*map(ord, used), *italics, ord("√")])
        subsetter.subset(font)
        subset.save_font(font, site / "maths.woff", options)
