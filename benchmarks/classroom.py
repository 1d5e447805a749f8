"""A hundred visitors on two workers. They speak the browser's protocol without painting.

A hundred browsers would need more than the machine has, and leave nothing for the server.
"""

import asyncio
import base64
import json
import re
import time

import numpy as np
import psutil

from benchmarks.timing import print_table, verdict
from tests.browser.driver import SERVE, server
from tests.protocol import Client

VISITORS = 100
SECONDS = 20
PAUSE = 2.0
ON_PHONES = (True, False, False, False, False, False)
"""For each class. A page is kept for 90 s after its visitor has left, so memory grows at first."""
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


async def slide(client, random):
    """Seconds and bytes for each move. No two visitors have a value in common.

    Each answer must bring new figures, and hold this visitor's own values.
    """
    moves, own = [], {}
    start = time.perf_counter() + PAUSE * random.random()
    for due in start + np.arange(0, SECONDS, PAUSE):
        await asyncio.sleep(due - time.perf_counter())
        name = str(random.choice(list(SLIDERS)))
        own[name] = random.uniform(*SLIDERS[name])
        size, arrays = client.bytes_received, client.arrays_received
        await client.edit("sidebar", name, own[name])
        # From when the move was due, so that a server that falls behind cannot slow the class.
        moves.append((time.perf_counter() - due, client.bytes_received - size))
        assert own.items() <= client.controls.items() and client.arrays_received > arrays
    return moves


async def all_at_once(tasks):
    began = time.perf_counter()
    return await asyncio.gather(*tasks), time.perf_counter() - began


class Hall:
    """Runs classes on the server's processes, and keeps a row of figures for each."""

    def __init__(self, url, process):
        self.url, self._process = url, process
        self.rows, self.arrivals, self.clients = [], [], []
        self._random = np.random.default_rng(0)

    def gigabytes(self):
        return sum(each.memory_info().rss for each in self._processes()) / 1e9

    def processor_seconds(self):
        """Those of the server's processes, and those that a virtual machine's host withheld."""
        used = sum(sum(each.cpu_times()[:2]) for each in self._processes())
        return np.array([used, getattr(psutil.cpu_times(), "steal", 0)])

    def _processes(self):
        return self._process, *self._process.children(recursive=True)

    async def fill(self, phones):
        """A new class takes the place of the last."""
        for client in self.clients:
            client.leave()
        await asyncio.sleep(1)  # until the server has freed their places
        self.clients, wait = await all_at_once(
            Client(phones).arrive(self.url) for _ in range(VISITORS)
        )
        self.arrivals.append(wait)

    async def run(self, title, limit, *others):
        streams = self._random.spawn(VISITORS)
        done = asyncio.gather(*map(slide, self.clients, streams), *others)
        peak, before = 0, self.processor_seconds()
        while not done.done():
            peak = max(peak, self.gigabytes())
            await asyncio.wait([done], timeout=1)
        times, sizes = np.concatenate(done.result()[:VISITORS]).T
        waits = 1e3 * np.percentile(times, [50, 95, 100])
        costs = 1e3 * (self.processor_seconds() - before) / len(times)
        row = [title, len(times), *waits, limit, *costs, sizes.mean() / 1e3, f"{peak:.2f}"]
        self.rows.append(row)


async def lecture(hall):
    levels = []
    for n, phones in enumerate(ON_PHONES, 1):
        await hall.fill(phones)
        await hall.run(f"class {n}, " + ("on phones" if phones else "with four views"), 500)
        levels.append(hall.gigabytes())

    fitter, builder = [await Client().arrive(hall.url) for _ in range(2)]
    lesson = base64.b64encode(json.dumps(LONG_FIT).encode()).decode()
    await fitter.edit("header", "open", f"long.json,{lesson}")
    while not re.search("Maximising|Searching", fitter.status):
        await fitter.listen()
    mesh = builder.edit("sidebar", "nodes", 40_000)
    await hall.run("beside a fit and a 40,000-node mesh", 1000, mesh)
    for client in (fitter, builder):
        client.leave()

    steps = []
    for edit in [("header", "lesson", "1-range"), *2 * [("lesson_tools", "next", True)]]:
        steps.append((await all_at_once(client.edit(*edit) for client in hall.clients))[1])

    header = ["", "replies", "median ms", "95 %", "slowest", "limit"]
    header += ["processor ms a move", "stolen ms a move", "kB a move", "peak GB"]
    print_table(header, hall.rows)
    for title, _, _, slow, _, limit, *_, peak in hall.rows:
        verdict(f"{title}: 95 % within {limit} ms, under 3 GB", slow <= limit and float(peak) < 3)
    verdict(
        f"memory is level, within 5 % over the last two classes: {_listed(levels, 2)} GB",
        levels[-1] <= 1.05 * levels[-2],
    )
    *_, size, _ = hall.rows[ON_PHONES.index(True)]
    verdict(f"a move on a phone takes {size:.1f} kB ≤ 30 kB", size <= 30)
    waits = hall.arrivals
    verdict(f"all who come at once are served in 10 s: {_listed(waits, 1)}", max(waits) <= 10)
    verdict(f"all get each step of a lesson in 3 s: {_listed(steps, 1)}", max(steps) <= 3)


def _listed(values, digits):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def main():
    with server([*SERVE, "--workers", "2"]) as (url, read_log):
        (process,) = (child for child in psutil.Process().children() if "serve" in child.cmdline())
        asyncio.run(lecture(Hall(url, process)))
        remarks = read_log().partition("stops it)")[2].strip()
        print(remarks)
        verdict("the server logged no error", not re.search("Traceback|ERROR", remarks))
