"""A visitor who speaks the browser's protocol without painting. The benchmarks use it too."""

import json
import re
import struct
import time
import zlib

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_PATIENT = {"connect_timeout": 120, "request_timeout": 120}


def header_of(message):
    """The header of one of the page's messages, and where it ends. The rest is not inflated."""
    (size,) = struct.unpack("<I", zlib.decompressobj(-zlib.MAX_WBITS).decompress(message, 4))
    start = zlib.decompressobj(-zlib.MAX_WBITS).decompress(message, 4 + size)
    return json.loads(start[4:]), len(start)


def unpacked(message):
    """Its header, and its attachments by number."""
    (header, at), attachments = header_of(message), {}
    content = zlib.decompress(message, -zlib.MAX_WBITS)
    for number, size in header["sizes"]:
        attachments[number], at = content[at : at + size], at + size
    return header, attachments


class Client:
    arrays_received = bytes_received = 0
    alerts = None
    """A list, where alerts are expected."""

    def __init__(self, phone=False):
        width, height = (390, 844) if phone else (1440, 900)
        self._screen = {"width": width, "height": height, "phone": phone}
        self._agent = "Mobile" if phone else "Desktop"

    async def arrive(self, url):
        await self.connect(url)
        self.greet()
        return self

    async def connect(self, url):
        http = AsyncHTTPClient(max_clients=200)
        page = (await http.fetch(url, user_agent=self._agent, **_PATIENT)).body.decode()
        token = re.search(r'"token":"([^"]+)"', page)[1]
        request = HTTPRequest(f"ws{url[4:]}ws", **_PATIENT)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        document, (opening,) = await self._receive()
        self._channel = document["doc"]["roots"][0]["id"]
        self._counts, self.controls, self.status = {}, {}, ""
        self.figures = {}
        """For each view, the JSON of the figures that it was last sent."""
        self._read(opening)

    def greet(self):
        """As a browser does once it has drawn the whole page."""
        self._event("document_ready")
        self._tell("pacer", {"secret": str(id(self)), **self._screen})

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
        _, buffers = await self._receive()
        return {name: new for buffer in buffers for name, new in self._read(buffer).items()}

    def _read(self, message):
        self.bytes_received += len(message)
        header, _ = header_of(message)
        if "roots" in header:
            self.ids = header["roots"]
            self._names = {number: name for name, number in self.ids.items()}
        self.arrays_received += len(header["sizes"])
        changed = {}
        for number, news in header["parts"]:
            name = self._names.get(number)
            if news.get("frame"):
                self._tell("pacer", news["frame"])
            if name and "content" in news:
                changed[name] = json.loads(news["content"])
            if name and (blank := news.get("changes", {}).get("blank")) is not None:
                self.figures[name] = unpacked(message)[1][blank]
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
        frames = [
            await self._socket.read_message() for _ in range(2 * header.get("num_buffers", 0))
        ]
        assert header["msgtype"] != "ERROR", content
        return content, frames[1::2]

    def _tell(self, root, data):
        data = {"type": "map", "entries": list(data.items())} if isinstance(data, dict) else data
        self._event("data_event", model={"id": self._channel}, data=[self.ids[root], data])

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
