"""`cofield serve --workers 2`, with visitors who speak the protocol."""

import asyncio
import base64
import json
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import time

import openpyxl
import psutil
import pytest
from tornado.httpclient import AsyncHTTPClient

from cofield.io.tables.formats import worker as reader
from cofield_explorer.app.documents import to_link
from cofield_explorer.resources import ASSETS
from cofield_explorer.state.presets import preset_settings
from tests.browser.driver import SERVE, server
from tests.explorer.visiting import uploaded
from tests.protocol import Client

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="uses signals")]
TABLE = (ASSETS / "examples" / "simulated-stations.csv").read_bytes()
FITTING = {
    "title": "A fit",
    "steps": [{"text": "Wait.", "set": {"tab": "data", "example": "simulated-jumps", "fit": True}}],
}


class Tab(Client):
    """A visitor who keeps a secret through reloads."""

    def __init__(self, secret):
        super().__init__()
        self.secret = secret

    def _tell(self, root, data):
        greeting = root == "pacer" and isinstance(data, dict)
        super()._tell(root, data | {"secret": self.secret} if greeting else data)

    def worker(self, processes):
        """The process that holds the other end of this visitor's websocket."""
        own = self._socket.protocol.stream.socket.getsockname()
        (found,) = (p for p in processes if any(c.raddr == own for c in p.net_connections()))
        return found

    async def show_data(self):
        while "nugget.1" not in self.controls:
            await self.listen()


def as_file(name, content):
    return f"{name},{base64.b64encode(content).decode()}"


def child(*words):
    (found,) = (p for p in psutil.Process().children() if set(words) <= set(p.cmdline()))
    return found


def running(processes):
    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(runs, processes))


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def test_a_class_spreads_keeps_its_data_and_leaves_nothing_behind(tmp_path, monkeypatch):
    fetch, pages = AsyncHTTPClient.fetch, []

    async def noting(*arguments, **options):
        pages.append(await fetch(*arguments, **options))
        return pages[-1]

    async def visit(url, supervisor):
        def workers():
            return running(supervisor.children())

        tabs = [await Tab(str(n)).arrive(url) for n in range(4)]
        homes = [tab.worker(workers()) for tab in tabs]
        assert homes[0] == homes[2] != homes[1] == homes[3]
        for tab, page in zip(tabs, pages, strict=True):  # a page built again would have new ids
            ids = re.findall(r'data-root-id="([^"]+)"', page.body.decode())
            assert ids == [tab._channel]

        refused = await AsyncHTTPClient().fetch(url, raise_error=False)
        assert refused.code == 503 and b"takes 4 visitors" in refused.body

        await tabs[0].edit("header", "drop", as_file("own.csv", TABLE))
        await tabs[0].show_data()
        link = to_link(uploaded(preset_settings(), "drop", TABLE, "own.csv"))

        async def reload():
            async def with_link(client, address, **options):
                cookie = pages[0].headers["Set-Cookie"].partition(";")[0]
                return await fetch(
                    client, f"{address}?s={link}", headers={"Cookie": cookie}, **options
                )

            monkeypatch.setattr(AsyncHTTPClient, "fetch", with_link)
            tab = await Tab("0").arrive(url)
            await tab.show_data()
            return tab

        tabs[1].leave()
        session = re.search(r'data-session="([^"]+)"', pages[1].body.decode())[1]
        status = f"{url}status?session={session}"
        while json.loads((await AsyncHTTPClient().fetch(status)).body)["known"]:
            await asyncio.sleep(0.1)
        assert (await reload()).worker(workers()) == homes[1]

        homes[1].kill()
        await tabs[2].edit("sidebar", "kappa.1.1", 0.2)  # the other worker's visitors go on
        eventually(lambda: "Replacing worker 2" in log())
        recovered = await reload()
        assert recovered.worker(workers()) not in homes

        recovered.ask("header", "open", as_file("lesson.json", json.dumps(FITTING).encode()))
        await asyncio.to_thread(eventually, recovered.worker(workers()).children)
        everyone = supervisor.children(recursive=True)
        supervisor.kill()
        return everyone

    monkeypatch.setattr(AsyncHTTPClient, "fetch", noting)
    environment = os.environ | {"COFIELD_MAX_VISITORS": "4", "TMPDIR": str(tmp_path)}
    with server([*SERVE, "--workers", "2", "--prefix", "class"], env=environment) as (url, log):
        assert url.endswith("/class")
        everyone = asyncio.run(asyncio.wait_for(visit(f"{url}/", child("--workers")), 240))
        eventually(lambda: not running(everyone))
        assert "Traceback" not in log(), log()
    assert not list(tmp_path.iterdir())


_IDLE = """
import collections, functools, signal, socket
from cofield_explorer.app.supervisor import supervise
listener = socket.create_server(("127.0.0.1", 0))
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job is born ignoring it
ready = functools.partial(print, listener.getsockname()[1], flush=True)
supervise([listener], "", 1, collections.deque, ready)
"""


@pytest.mark.parametrize("ctrl_c", [True, False])
def test_the_supervisor_ends_its_workers_quietly(ctrl_c):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", _IDLE], **options) as process:
        port = int(process.stdout.readline())
        everyone = psutil.Process(process.pid).children()
        with socket.create_connection(("127.0.0.1", port)):  # a silent browser holds nothing up
            os.killpg(process.pid, signal.SIGINT) if ctrl_c else process.terminate()
            try:
                assert process.communicate(timeout=60) == (b"", b"") and process.returncode == 0
            finally:
                process.kill()
    assert everyone and eventually(lambda: not running(everyone))


def test_a_reader_whose_server_was_killed_removes_its_copy_of_the_file(tmp_path):
    (folder := tmp_path / "cofield-upload").mkdir()
    openpyxl.Workbook().save(folder / "table.xlsx")
    command = [sys.executable, "-P", reader.__file__, "workbooks.read_workbook", "table.xlsx", "60"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        process.stdout.close()
        process.stdin.write(pickle.dumps(()))
    assert not folder.exists()
