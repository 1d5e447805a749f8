"""From a slider's value to the numbers of all four views, at 10,000 nodes with two fields.

Every slider of each model is swept from end to end, through values not seen before.
"""

import numpy as np

from benchmarks.timing import milliseconds, print_table, verdict
from cofield import CofieldError, MaternSPDE
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.state import Settings, compute
from cofield_explorer.state.presets import preset_settings

TARGET_MS = 40
POSITIONS = 21


def models():
    opening = preset_settings().model
    for noise in ("G4", "G3", "G2", "G1", "gaussian"):
        yield f"system, {noise}", opening.with_noise(noise)
    yield "full system, Matérn noise, G4", opening.with_form("full").replace(noise_alpha=[1, 0.5])
    yield "matern_spde, fractional, G4", MaternSPDE.resembling(opening).replace(alpha=[1.7, 2.6])


def sweep(control):
    """Times for the positions that the page accepts."""
    low, high = control.details["low"], control.details["high"]
    spaced = np.geomspace if control.details["log"] else np.linspace
    for value in spaced(low, high, POSITIONS):
        try:
            yield milliseconds(lambda v: compute(control.apply(v)), value)
        except CofieldError:  # a full system can be singular
            continue


def main():
    rows, everything = [], []
    for name, model in models():
        settings = Settings.fitting(model, 100)
        compute(settings)
        controls = [c for section in sidebar(settings) for c in section.controls]
        sweeps = {}
        for control in controls:
            if control.details.get("live"):
                compute(settings)
                sweeps[control.label] = list(sweep(control))
        medians = {label: float(np.median(times)) for label, times in sweeps.items()}
        slowest = max(medians, key=medians.get)
        times = np.concatenate(list(sweeps.values()))
        everything.extend(times)
        rows.append([name, len(sweeps), np.median(times), slowest, medians[slowest], times.max()])
    header = ["model", "sliders", "median ms", "slowest slider", "its median", "worst move"]
    print_table(header, rows)
    within = np.mean(np.array(everything) <= TARGET_MS)
    print(f"\n{within:.1%} of {len(everything)} single moves took at most {TARGET_MS} ms.")
    slowest = max(row[4] for row in rows)
    verdict(f"slowest slider {slowest:.1f} ms ≤ {TARGET_MS} ms", slowest <= TARGET_MS)
