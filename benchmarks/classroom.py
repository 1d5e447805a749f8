"""Thirty visitors on one server, who speak the browser's protocol without painting.

Thirty browsers would need more than the machine has, and leave nothing for the server.
"""

import asyncio
import base64
import json
import re
import time

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from benchmarks.timing import print_table, verdict
from tests.browser.driver import server

VISITORS = 30
SECONDS = 120
PAUSE = 2.0
WAVES = 4
_PATIENT = {"connect_timeout": 120, "request_timeout": 120}
SLIDERS = {
    "kappa.1.1": (0.06, 0.2),
    "b.2.1": (-0.5, 0.5),
    "rho.1": (-1, 1),
    "theta.1": (0, 6),
    "eta.1": (0.003, 0.05),
}
_FITTING = {"tab": "data", "example": "simulated-jumps", "step": "fit", "noise": "G4", "fit": True}
LONG_FIT = {"title": "A long fit", "steps": [{"text": "", "set": _FITTING}]}
"""A lesson: it reaches controls that are not among the page's first."""


class Client:
    async def arrive(self, url):
        http = AsyncHTTPClient(max_clients=VISITORS)
        page = (await http.fetch(url, **_PATIENT)).body.decode()
        token = re.search(r'"token":"([^"]+)"', page)[1]
        request = HTTPRequest(f"ws{url[4:]}ws", **_PATIENT)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        roots = (await self._receive())["doc"]["roots"]
        self._roots = {root["attributes"]["name"]: root for root in roots}
        self._counts, self.controls, self.status = {}, {}, ""
        self._event("document_ready")
        self._tell("pacer", {"secret": str(id(self)), "width": 1440, "height": 900})
        return self

    def leave(self):
        self._socket.close()

    async def edit(self, form, name, value):
        """Seconds until the frame that answers the edit has come."""
        self._counts[form] = count = self._counts.get(form, 0) + 1
        began = time.perf_counter()
        self._tell(form, {"name": name, "value": value, "count": count})
        while (await self.listen()).get(form, {}).get("answered") != count:
            pass
        return time.perf_counter() - began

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
        assert not changed.get("error"), changed["error"]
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


async def slide(client, seed, seconds):
    """Each answer must hold this visitor's own values, and nobody else's."""
    random, times, own = np.random.default_rng(seed), [], {}
    start = time.perf_counter() + PAUSE * random.random()
    for move in range(round(seconds / PAUSE)):
        await asyncio.sleep(start + PAUSE * move - time.perf_counter())
        name = str(random.choice(list(SLIDERS)))
        own[name] = random.uniform(*SLIDERS[name])
        times.append(await client.edit("sidebar", name, own[name]))
        assert own.items() <= client.controls.items()
    return times


async def lecture(url, process):
    def memory():
        return sum(each.memory_info().rss for each in (process, *process.children())) / 1e9

    async def peak_memory():
        nonlocal peak
        while True:
            peak = max(peak, memory())
            await asyncio.sleep(0.5)

    async def run(title, clients, seconds, *others):
        jobs = [slide(client, [len(rows), n], seconds) for n, client in enumerate(clients)]
        times = 1e3 * np.concatenate((await asyncio.gather(*jobs, *others))[: len(jobs)])
        rows.append([title, len(times), *np.percentile(times, [50, 95, 100]), f"{peak:.2f}"])

    rows, peak, watcher = [], 0, asyncio.create_task(peak_memory())
    began = time.perf_counter()
    clients = await asyncio.gather(*(Client().arrive(url) for _ in range(VISITORS)))
    print(f"{VISITORS} came at once, and all had a page in {time.perf_counter() - began:.1f} s.\n")
    await run("the class", clients, SECONDS)

    fitter, builder = [await Client().arrive(url) for _ in range(2)]
    await fitter.edit(
        "header", "open", "long.json," + base64.b64encode(json.dumps(LONG_FIT).encode()).decode()
    )
    await run(
        "beside a fit and a 40,000-node mesh", clients, 30, builder.edit("sidebar", "nodes", 40_000)
    )
    while "Climbing" not in fitter.status and "Searching" not in fitter.status:
        await fitter.listen()
    print_table(["", "replies", "median ms", "95 %", "slowest", "peak GB"], rows)
    for title, _, _, slow, _, gigabytes in rows:
        verdict(f"{title}: 95 % within 1 s, in 2 GB", slow <= 1000 and float(gigabytes) <= 2)

    clients, levels = [*clients, fitter, builder], []
    for wave in range(WAVES):
        for client in clients:
            client.leave()
        clients = await asyncio.gather(*(Client().arrive(url) for _ in range(VISITORS)))
        await asyncio.gather(*(slide(client, [9, wave, n], 36) for n, client in enumerate(clients)))
        levels.append(memory())
    watcher.cancel()
    print(f"\nGB after each further class: {', '.join(f'{level:.2f}' for level in levels)}")
    verdict(
        "memory levels off, within 3 % over the last three",
        np.ptp(levels[-3:]) <= 0.03 * levels[-1],
    )


def main():
    with server() as (url, read_log):
        (process,) = (child for child in psutil.Process().children() if "serve" in child.cmdline())
        asyncio.run(lecture(url, process))
        remarks = read_log().partition("stops it)")[2].strip()
        print(remarks)
        verdict("the server logged no error", not re.search("Traceback|ERROR", remarks))
