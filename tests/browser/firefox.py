"""Drives Firefox by WebDriver BiDi, which it speaks itself. Playwright needs its own build."""

import base64
import itertools
import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
_PATIENCE = 300
# Firefox must call none of its own services. With names unresolved, pages are opened by number.
_PREFERENCES = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.region.network.url": "",
    "browser.safebrowsing.update.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "messaging-system.rsexperimentloader.enabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}


def _eventually(check, what):
    deadline = time.monotonic() + _PATIENCE
    while not (found := check()):
        assert time.monotonic() < deadline, what
        time.sleep(0.3)
    return found


@contextmanager
def firefox():
    from websocket import create_connection

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        lines = (f'user_pref("{k}", {json.dumps(v)});\n' for k, v in _PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(lines))
        command = [FIREFOX, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
        own = {"HOME": profile, "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}
        process = subprocess.Popen(command, env=os.environ | own)
        try:
            note = Path(profile, "WebDriverBiDiServer.json")
            server = json.loads(_eventually(lambda: note.exists() and note.read_text(), "no start"))
            address = f"ws://127.0.0.1:{server['ws_port']}/session"
            with closing(create_connection(address, _PATIENCE, suppress_origin=True)) as socket:
                yield Tab(socket)
        finally:
            process.terminate()
            process.wait(60)


class Tab:
    """Firefox's one tab. It records the page's errors, and the addresses that it requests."""

    def __init__(self, socket):
        self._socket, self._ids = socket, itertools.count()
        self.errors, self.requests = [], []
        self._call("session.new", capabilities={})
        self._context = self._call("browsingContext.create", type="tab")["context"]
        events = ["log.entryAdded", "network.beforeRequestSent"]
        self._call("session.subscribe", events=events, contexts=[self._context])
        self._here("browsingContext.setViewport", viewport={"width": 1440, "height": 900})

    def open(self, url):
        self._here("browsingContext.navigate", url=url, wait="complete")

    def evaluate(self, expression):
        answer = self._call(
            "script.evaluate",
            expression=f"JSON.stringify(({expression}) ?? null)",
            target={"context": self._context},
            awaitPromise=False,
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def wait_for(self, expression):
        return _eventually(lambda: self.evaluate(expression), expression)

    def click(self, element, across=0.5):
        """Click with the mouse, part of the way across what the expression `element` gives."""
        box = self.evaluate(f"{element}.getBoundingClientRect()")
        at = {
            "x": round(box["x"] + across * box["width"]),
            "y": round(box["y"] + box["height"] / 2),
        }
        presses = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        actions = [{"type": "pointerMove", **at}, *presses]
        self._here(
            "input.performActions", actions=[{"type": "pointer", "id": "mouse", "actions": actions}]
        )

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self._here("browsingContext.captureScreenshot")["data"]))

    def _here(self, method, **parameters):
        return self._call(method, context=self._context, **parameters)

    def _call(self, method, **parameters):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (message := json.loads(self._socket.recv())).get("id") != number:
            if message["params"].get("level") == "error":
                self.errors.append(message["params"]["text"])
            elif "request" in message["params"]:
                self.requests.append(message["params"]["request"]["url"])
        assert message["type"] == "success", message
        return message["result"]
