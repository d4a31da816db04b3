"""Prints the tables of docs/results.md that need ArduPlane's SITL binary, named by GAINGYM_SITL.

python benchmarks/firmware.py TABLE [WORKERS]
"""

import os
import sys
import threading

import numpy as np
from results import FOLDER, WORKERS, outcome, row

import gaingym
from gaingym.analysis.requirements.shaking import shaking
from gaingym.formats.gains import load_gains
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import run_batch
from gaingym.sim.results import joined
from gaingym.sim.scenario import seeds_for_test
from gaingym.sitl.flight import fly_firmware
from gaingym.sitl.process import find_binary
from gaingym.sitl.verification import SIDES

EXTRA_DELAYS = (0.06, 0.09, 0.105, 0.12)  # s


def binary():
    if not (path := os.environ.get("GAINGYM_SITL")):
        sys.exit("Set GAINGYM_SITL to the path of ArduPlane's SITL binary; see docs/verify.md.")
    return find_binary(path)


def verified(name, flights, **files):
    run = outcome(gaingym.tune, f"{name}-0", "arduplane", **files)
    found = gaingym.verify(run["out"], binary(), flights, workers=WORKERS)
    ratios = (f"{found.ratio(side):.3f}" for side in SIDES)
    interval = "{:.3f}–{:.3f}".format(*found.interval)
    row(name, flights, *ratios, interval, found.verdict().partition(":")[0])


def ratios():
    for airframe in ("x8", "sitl-plane", "aerosonde"):
        verified(airframe, 12, airframe=airframe)
    no_sensor = FOLDER / "no-sensor.param"
    no_sensor.write_text("ARSPD_USE,0\n")
    for airframe in ("x8", "sitl-plane"):
        verified(f"{airframe}-no-sensor", 16, airframe=airframe, autopilot=no_sensor)


def shaken(folder, extra_delays, flights):
    """For each extra delay, how many of the flights it shakes, on the model and on the firmware."""
    task = load_task(folder)
    gains = load_gains(task, folder)
    seeds = seeds_for_test(flights)

    def on_both_sides(extra):
        late = task.with_scenario({"delay": np.add(task.scenario["delay"], extra)})
        stop = threading.Event()
        flown = [fly_firmware(binary(), late, gains, seed, stop, lambda: None) for seed in seeds]
        return run_batch(late, [gains], seeds).of(0), joined([each.results for each in flown])

    calm = on_both_sides(0.0)
    for extra in extra_delays:
        measures = (shaking(task, *pair) for pair in zip(on_both_sides(extra), calm, strict=True))
        row(f"{1000 * extra:.0f} ms", *((each.max(axis=-1) > 1).sum() for each in measures))


def delay_margin():
    run = outcome(gaingym.tune, "x8-0", "arduplane", airframe="x8")
    shaken(run["out"], EXTRA_DELAYS, flights=6)


if __name__ == "__main__":
    {table.__name__: table for table in (ratios, delay_margin)}[sys.argv[1]]()
