"""The other ways to start the page."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.browser.driver import server
from tests.browser.manual import assert_manual_works, follow_help
from tests.browser.phone import Phone
from tests.support import ROOT, scaled_error


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository with a copy of what a distribution is made from."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("core", "explorer", "assets", "docs", "manual"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "NOTICE.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Copy"]):
        subprocess.run([*git, *command], check=True)
    return copy


def assert_same_page(visitor, expected):
    for tab in (visitor, expected):
        tab.slide("κ₁₁", 20)
    assert scaled_error(*(tab.column("field2", "values") for tab in (visitor, expected))) < 1e-5
    boxes = [tab.slider("η₂").bounding_box() for tab in (visitor, expected)]
    np.testing.assert_equal(*boxes)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_serves_the_same_page_and_its_manual(
    origin, source, tmp_path, browser, visit, url
):
    python = [sys.executable, "-m"]
    requirement = f"git+{source.as_uri()}"
    if origin == "wheel":  # by way of a source distribution, as a release is built
        subprocess.run(
            [*python, "build", "--no-isolation", "--outdir", tmp_path, source], check=True
        )
        requirement = next(tmp_path.glob("*.whl"))
    target = tmp_path / "installed"
    options = ["--no-deps", "--no-build-isolation", "--target", target]
    subprocess.run([*python, "pip", "install", *options, requirement], check=True)

    outside = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(target), "COFIELD_SOLVER": "superlu"},
    }
    locate = (
        "import cofield, cofield_explorer.resources as r; print(cofield.__file__); print(r.ASSETS)"
    )
    places = subprocess.check_output([sys.executable, "-c", locate], text=True, **outside)
    assert all(Path(place).is_relative_to(target.resolve()) for place in places.splitlines())
    command = [target / "bin" / "cofield", "--port", "0", "--no-browser"]
    if origin == "git":
        command += ["--workers", "2", "--prefix", "class"]
    with server(command, **outside) as (address, _):
        installed = visit(address)
        assert_same_page(installed, visit(url))
        assert installed.page.get_by_text("SuperLU").is_visible()
        if origin == "git":
            installed.close()
            installed = Phone(browser, address)
            installed.page.locator("summary", has_text="More").first.tap()
        assert_manual_works(follow_help(installed.page))
        installed.close()


def test_panel_serve_explorer(visit, url):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    command = [
        sys.executable,
        "-m",
        "panel",
        "serve",
        "explorer",
        "--address",
        "localhost",
        "--port",
        port,
    ]
    with server(command, cwd=ROOT) as (address, _):
        assert address.endswith("/explorer")
        served = visit(address)
        assert_same_page(served, visit(url))
        assert served.page.get_by_role("link", name="Help").count() == 0  # Panel has no such route
        served.close()
