"""The page behind a path, a port mapping and a real JupyterLab."""

import contextlib
import importlib.util
import json
import os
import secrets
import socket
import socketserver
import sys
import threading
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from cofield_explorer.resources import MANUAL
from tests.browser import driver
from tests.browser.manual import follow_help
from tests.support import unavailable

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def port_mapping(port):
    """Yields another port that leads to `port`, as an SSH tunnel's does."""

    def copy(source, target):
        with contextlib.suppress(OSError):
            while content := source.recv(2**16):
                target.sendall(content)
            target.shutdown(socket.SHUT_WR)

    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=copy, args=[self.request, server], daemon=True).start()
                copy(server, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarder) as mapping:
        mapping.daemon_threads = True
        threading.Thread(target=mapping.serve_forever, daemon=True).start()
        yield mapping.server_address[1]
        mapping.shutdown()


def test_a_prefix_a_shared_link_and_a_refused_origin(browser):
    options = "--prefix", "/stats/fields", "--allow-origin", "lecture.example.org:8000"
    with driver.server([*driver.SERVE, *options]) as (url, log):
        visitor = driver.Visitor(
            browser, f"{url}/fields", permissions=["clipboard-read", "clipboard-write"]
        )
        visitor.slide("κ₁₁", 20)
        visitor.page.wait_for_url("**/stats/fields/?s=*")
        visitor.click("Copy link")
        link = visitor.page.evaluate("navigator.clipboard.readText()")
        query = urlsplit(visitor.page.url).query
        assert link == f"http://lecture.example.org:8000/stats/fields/?{query}"
        assert (visitor.errors, visitor.outside) == ([], [])

        with port_mapping(urlsplit(url).port) as port:
            visitor.page.goto(f"http://localhost:{port}/stats/fields/")
            advice = f"--allow-origin localhost:{port}"
            expect(visitor.alert()).to_contain_text(advice, timeout=60_000)
            expect(visitor.alert()).to_be_visible()
            visitor.close()
        assert advice in log() and "websocket-origin" not in log() and "Traceback" not in log()


CELLS = [
    "import cofield\nmodel = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.3, 0.2])\nmodel",
    "cofield.plot(model).opts(title='Restyled')",
    "explorer = cofield.explore(model)\nexplorer",
    "print('kappa is', explorer.model.kappa)",
]


def test_plots_and_the_explorer_in_jupyterlab_need_only_jupyters_own_port(browser, tmp_path):
    if not importlib.util.find_spec("jupyter_server_proxy"):
        unavailable("jupyter-server-proxy is not installed")
    empty = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "cells": [empty | {"source": source} for source in CELLS],
    }
    (tmp_path / "class.ipynb").write_text(json.dumps(notebook))
    settings = tmp_path / "settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    token = secrets.token_hex()
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTERLAB_WORKSPACES_DIR", "IPYTHONDIR"
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    environment |= {"JUPYTER_TOKEN": token, "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings")}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", f"--port={port}"),
        "--ServerApp.base_url=/user/student/",  # as on a hub
        f"--ServerApp.root_dir={tmp_path}",
        # JupyterLab's own calls to the outside are turned off.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (
        driver.server(command, env=environment) as (url, _),
        browser.new_context(viewport={"width": 1500, "height": 2400}) as context,
    ):
        own, outside, sockets = urlsplit(url).netloc, [], []

        def refuse(route):
            outside.append(route.request.url)
            route.abort()

        context.route(lambda address: urlsplit(address).netloc != own, refuse)
        page = context.new_page()
        page.set_default_timeout(180_000)
        page.on("websocket", lambda opened: sockets.append(opened.url))
        page.goto(f"http://{own}/user/student/lab/tree/class.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()

        def run(number):
            page.locator(".jp-Notebook .cm-content").nth(number).click()
            page.keyboard.press("Control+Enter")
            return page.locator(".jp-Notebook .jp-Cell").nth(number)

        for number in (0, 1):
            run(number).locator("canvas").first.wait_for()
        frame = run(2).frame_locator("iframe")
        entry = frame.get_by_role("textbox", name="κ₂ value", exact=True)
        expect(entry).to_have_value("0.2", timeout=180_000)
        entry.fill("0.25")
        entry.press("Enter")
        frame.locator('[aria-busy="true"]').wait_for(state="detached")
        expect(run(3)).to_contain_text("kappa is (0.3, 0.25)", timeout=60_000)
        # A checkout that has not been installed has no manual, and the server then says so.
        expect(follow_help(page, frame).locator("body")).to_contain_text(
            "The cofield manual" if MANUAL.exists() else "make docs"
        )
        assert outside == [] and {urlsplit(each).netloc for each in sockets} == {own}
