"""A visitor who speaks the browser's protocol without painting. The benchmarks use it too."""

import json
import re
import time

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_PATIENT = {"connect_timeout": 120, "request_timeout": 120}


class Client:
    arrays_received = 0
    alerts = None
    """A list, where alerts are expected."""

    async def arrive(self, url):
        await self.connect(url)
        self.greet()
        return self

    async def connect(self, url):
        http = AsyncHTTPClient(max_clients=100)
        page = (await http.fetch(url, **_PATIENT)).body.decode()
        token = re.search(r'"token":"([^"]+)"', page)[1]
        request = HTTPRequest(f"ws{url[4:]}ws", **_PATIENT)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        roots = (await self._receive())["doc"]["roots"]
        self._roots = {root["attributes"]["name"]: root for root in roots}
        self._counts, self.controls, self.status = {}, {}, ""

    def greet(self):
        """As a browser does once it has drawn the whole page."""
        self._event("document_ready")
        self._tell("pacer", {"secret": str(id(self)), "width": 1440, "height": 900})

    def leave(self):
        self._socket.close()

    async def edit(self, form, name, value):
        """Seconds until the frame that answers the edit has come."""
        began = time.perf_counter()
        self.ask(form, name, value)
        await self.answer(form)
        return time.perf_counter() - began

    def ask(self, form, name, value):
        self._counts[form] = count = self._counts.get(form, 0) + 1
        self._tell(form, {"name": name, "value": value, "count": count})

    async def answer(self, form):
        while (await self.listen()).get(form, {}).get("answered") != self._counts[form]:
            pass

    async def listen(self):
        """The new content of each part of the page that the next message changes."""
        names = {
            root["attributes"]["data"]["id"]: n
            for n, root in self._roots.items()
            if "data" in root["attributes"]
        }
        changed = {}
        for event in (await self._receive()).get("events", ()):
            name = names.get(event.get("model", {}).get("id"))
            if event.get("attr") == "frame":
                self._tell("pacer", event["new"])
            elif name and event.get("attr") == "content":
                changed[name] = json.loads(event["new"])
        if changed.get("error"):
            assert self.alerts is not None, changed["error"]
            self.alerts.append(str(changed["error"]))
        for section in changed.get("sidebar", {}).get("sections", ()):
            self.controls |= {
                control["name"]: control.get("value") for control in section["controls"]
            }
        self.status = str(changed.get("status", self.status))
        return changed

    async def _receive(self):
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        self.arrays_received += header.get("num_buffers", 0)
        assert header["msgtype"] != "ERROR", content
        return content

    def _tell(self, root, data):
        data = {"type": "map", "entries": list(data.items())} if isinstance(data, dict) else data
        self._event("data_event", model={"id": self._roots[root]["id"]}, data=data)

    def _event(self, name, **values):
        event = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": list(values.items())},
        }
        self._send(
            "PATCH-DOC",
            {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]},
        )

    def _send(self, kind, content):
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))
