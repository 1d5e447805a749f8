"""Reading a table takes time and memory in proportion to its rows."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict

SIZES = 250_000, 1_000_000
FORMS = {
    "plain": ("x,y,zinc,lead", "{:.1f},{:.1f},{:.3f},{:.2f}", "."),
    "decimal commas, limits": ("x;y;zinc;lead", "{:.1f};{:.1f};{:.3f};<{:.1f}", ","),
    "WKT points": ("WKT,zinc,lead", "POINT ({:.1f} {:.1f}),{:.3f},{:.2f}", "."),
}


def write(path, form, count):
    header, row, mark = FORMS[form]
    random = np.random.default_rng(0)
    with path.open("w") as file:
        print(header, file=file)
        for _ in range(count // 10_000):
            block = np.c_[random.uniform(0, 1e5, (10_000, 2)), random.lognormal(size=(10_000, 2))]
            file.writelines(
                row.format(*cells).replace(".", mark) + "\n" for cells in block.tolist()
            )


def cost(path):
    """Processor seconds, and the MiB by which the peak of memory rises."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    cofield.load_data(path)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main():
    rows, growth = [], []
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        for form in FORMS:
            costs = []
            for count in SIZES:
                write(path := Path(folder, "table.csv"), form, count)
                costs.append(pool.submit(cost, path).result())
                rows.append((form, f"{count:,}", *costs[-1]))
            growth.append(np.divide(costs[1], costs[0]))
    print_table(("table", "rows", "processor s", "MiB"), rows)
    verdict("four times the rows take at most six times the time and memory", np.max(growth) <= 6)
