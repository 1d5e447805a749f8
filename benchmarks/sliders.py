"""From a slider's value to the numbers of all four views, at 10,000 nodes with two fields.

Every slider of each model is swept from end to end, through values not seen before.
"""

import numpy as np

from benchmarks.timing import milliseconds, print_table, verdict
from cofield import CofieldError, MaternSPDE
from cofield_explorer.app.controls.sidebar import sidebar
from cofield_explorer.app.tabs import compute
from cofield_explorer.explore.base import Simulation
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings

TARGET_MS = 40
TRENDING_TARGET_MS = 60
POSITIONS = 21


def models():
    opening = preset_settings().model
    for noise in ("G4", "G3", "G2", "G1", "gaussian"):
        yield f"system, {noise}", opening.with_noise(noise)
    yield "full system, Matérn noise, G4", opening.with_form("full").replace(noise_alpha=[1, 0.5])
    yield "matern_spde, fractional, G4", MaternSPDE.resembling(opening).replace(alpha=[1.7, 2.6])


def sweep(control, count):
    """Times for the positions that the page accepts."""
    low, high = control.details["low"], control.details["high"]
    spaced = np.geomspace if control.details["log"] else np.linspace
    for value in spaced(low, high, count):
        try:
            yield milliseconds(lambda v: compute(control.apply(v)), value)
        except CofieldError:  # a full system can be singular
            continue


def report(cases):
    """Sweep every slider of each named setting, and judge it against its target."""
    rows, everything, missed = [], [], []
    for name, settings in cases:
        nodes = len(Simulation(settings).mesh)
        sweeps = {}
        for control in (c for section in sidebar(settings) for c in section.controls):
            if control.details.get("live"):
                compute(settings)
                count = POSITIONS if settings.model.stationary else 5
                sweeps[control.label] = list(sweep(control, count))
        medians = {label: float(np.median(times)) for label, times in sweeps.items()}
        slowest = max(medians, key=medians.get)
        times = np.concatenate(list(sweeps.values()))
        target = TARGET_MS if settings.model.stationary else TRENDING_TARGET_MS
        everything.extend(times <= target)
        if medians[slowest] > target:
            missed.append(name)
        rows.append([name, nodes, np.median(times), slowest, medians[slowest], times.max()])
    print_table(["model", "nodes", "median ms", "slowest slider", "its median", "worst move"], rows)
    print(f"\n{np.mean(everything):.1%} of {len(everything)} single moves were within the target.")
    claim = f"each slider ≤ {TARGET_MS} ms, or {TRENDING_TARGET_MS} ms if non-stationary"
    verdict(f"{claim} {missed or ''}", not missed)


def main():
    report((name, Settings.for_model(model, 100)) for name, model in models())
