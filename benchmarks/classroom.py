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

from benchmarks.timing import print_table, verdict
from tests.browser.driver import server
from tests.protocol import Client

VISITORS = 30
SECONDS = 120
PAUSE = 2.0
WAVES = 4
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
    while "Maximising" not in fitter.status and "Searching" not in fitter.status:
        await fitter.listen()
    print_table(["", "replies", "median ms", "95 %", "slowest", "peak GB"], rows)
    for title, _, _, slow, _, gigabytes in rows:
        verdict(f"{title}: 95 % within 1 s, in 2 GB", slow <= 1000 and float(gigabytes) <= 2)

    for what, edit in (
        ("opened one lesson", ("header", "lesson", "1-range")),
        ("went to its next step, which adds maps,", ("lesson_tools", "next", True)),
    ):
        waits = await asyncio.gather(*(client.edit(*edit) for client in clients))
        print(f"All {what} in the same instant, and waited up to {max(waits):.1f} s.")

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
