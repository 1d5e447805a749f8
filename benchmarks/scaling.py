"""Time and peak memory of one bivariate NIG sample, mesh included, each in a new process."""

import subprocess
import sys
import time
from pathlib import Path

import cofield
from benchmarks.timing import print_table, verdict

TARGET_SECONDS, TARGET_GB = 60, 4


def measure(nodes):
    start = time.perf_counter()
    model = cofield.System(
        b=[[1, 0], [-0.3, 1]], kappa=[[0.15, 0], [0.5, 0.3]], noise="G4", eta=[0.02, 0.05]
    )
    mesh = cofield.Rectangle(0, 0, 100, 100).mesh(nodes)
    cofield.Field(model, mesh).sample(1)
    # getrusage would report the parent's peak, if that is higher.
    kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    peak = int(kibibytes) * 1024 / 1e9
    print(len(mesh), time.perf_counter() - start, peak)


def main():
    rows = []
    for nodes in (10**4, 10**5, 10**6):
        printed = subprocess.check_output([sys.executable, "-m", __name__, str(nodes)], text=True)
        rows.append([float(word) for word in printed.split()])
    print_table(["nodes", "s", "GB"], [[f"{n:,.0f}", f"{s:.2f}", f"{gb:.2f}"] for n, s, gb in rows])
    _, seconds, peak = rows[-1]
    claim = f"a million nodes within {TARGET_SECONDS} s and {TARGET_GB} GB"
    verdict(claim, seconds <= TARGET_SECONDS and peak <= TARGET_GB)


if __name__ == "__main__":
    measure(int(sys.argv[1]))
