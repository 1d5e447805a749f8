"""Two correlated Matérn fields (ν = 1) on about 10,000 sites, redrawn after a change of κ."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cofield
from benchmarks.timing import milliseconds, print_table, verdict

TARGET_RATIO = 20
KAPPAS = np.linspace(0.1, 0.3, 11)
CORRELATION = 0.6
SIDE = 100


def draw_cofield(kappa, seed=1):
    rho = CORRELATION / np.sqrt(1 - CORRELATION**2)
    model = cofield.MaternSPDE(sigma=[1, 1], kappa=[kappa, kappa], rho=[rho])
    mesh = cofield.Rectangle(0, 0, SIDE, SIDE).mesh(SIDE**2)
    return cofield.Field(model, mesh, route="shifts").sample(seed)


def draw_gstools(kappa):
    import gstools

    model = gstools.Matern(dim=2, var=1, nu=1, len_scale=1 / kappa)
    axes = [np.arange(SIDE, dtype=float)] * 2
    first, second = (gstools.SRF(model, seed=seed).structured(axes) for seed in (1, 2))
    return first, CORRELATION * first + np.sqrt(1 - CORRELATION**2) * second


def draw_gstlearn(kappa):
    import gstlearn

    sills = np.array([[1, CORRELATION], [CORRELATION, 1]])
    model = gstlearn.Model.createFromParam(
        gstlearn.ECov.MATERN, range=1 / kappa, param=1, sills=sills, flagRange=False
    )
    grid = gstlearn.DbGrid.create(nx=[SIDE, SIDE])
    gstlearn.simtub(None, grid, model, nbsimu=1, seed=1)
    fields = grid["Simu*"]
    assert fields.shape == (SIDE**2, 2), fields.shape
    return fields


def time_random_fields():
    if not shutil.which("Rscript"):
        raise ImportError("Rscript")
    script = Path(__file__).with_name("random_fields.R")
    arguments = [SIDE, CORRELATION, *KAPPAS]
    done = subprocess.run(["Rscript", script, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise ImportError(done.stderr.strip().splitlines()[0])
    return [float(word) for word in done.stdout.split()]


def time_moves(draw):
    draw(0.09)
    return [milliseconds(draw, kappa) for kappa in KAPPAS]


def cold_start():
    """In a new process: importing, meshing, factorising and drawing."""
    code = "from benchmarks.peers import draw_cofield; draw_cofield(0.2)"
    return milliseconds(lambda: subprocess.run([sys.executable, "-c", code], check=True))


def main():
    with threadpool_limits(1, user_api="blas"):
        ours = float(np.median(time_moves(draw_cofield)))
        new_seed = np.median([milliseconds(draw_cofield, 0.2, seed) for seed in range(2, 13)])
        cofield.cache.clear()
        new_mesh = milliseconds(draw_cofield, 0.2)
    rows = [
        ["cofield, κ move", ours],
        ["cofield, new seed", new_seed],
        ["cofield, empty cache", new_mesh],
        ["cofield, new process", cold_start()],
    ]
    peers = {
        "RandomFields": time_random_fields,
        "gstlearn": lambda: time_moves(draw_gstlearn),
        "GSTools": lambda: time_moves(draw_gstools),
    }
    medians = {}
    for name, measure in peers.items():
        try:
            medians[name] = float(np.median(measure()))
        except ImportError as error:
            print(f"{name} was not run: {error}")
    print_table(["", "median ms"], rows + [[f"{name}, κ move", t] for name, t in medians.items()])
    if len(medians) == len(peers):
        ratio = min(medians.values()) / ours
        verdict(f"{ratio:.1f} times the fastest peer ≥ {TARGET_RATIO}", ratio >= TARGET_RATIO)
