"""Measures a table of docs/results.md on ArduPlane's SITL binary, and stores it for `make tables`.

    GAINGYM_SITL=PATH python benchmarks/firmware.py TABLE

It shares its searches, and WORKERS, with results.py.
"""

import os
import sys
import threading
from pathlib import Path

import numpy as np
from pages.measured import measured
from result_tables.aircraft import AIRFRAMES
from result_tables.cells import milliseconds
from result_tables.searches import WORKERS, arduplane_search, lock_on
from stored import store_table

import gaingym
from gaingym.analysis.requirements.shaking import shaking
from gaingym.formats.files import read_json
from gaingym.formats.gains import load_gains
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import run_batch
from gaingym.sim.results import joined
from gaingym.sim.scenario import seeds_for_test
from gaingym.sitl.flight import fly_firmware
from gaingym.sitl.process import find_binary

EXTRA_DELAYS = (0.06, 0.09, 0.105, 0.12)  # s
DELAYED_FLIGHTS = 6


def verified(binary, run, flights):
    """The cells of one result. It is flown on the firmware unless it already has been."""
    record = Path(run["out"], "verify.json")
    with lock_on(run["out"]):
        if not record.exists():
            gaingym.verify(run["out"], binary, flights, workers=WORKERS)
    found = read_json(record)
    return [
        found["flights"],
        f"{found['ratio']['predicted']:.3f}",
        f"{found['ratio']['firmware']:.3f}",
        "{:.3f}–{:.3f}".format(*found["ratio_interval"]),
        found["verdict"].partition(":")[0],
    ]


def ratios(binary):
    rows = [[f"`{name}`", *verified(binary, arduplane_search(name), 12)] for name in AIRFRAMES]
    for name in ("x8", "sitl-plane"):
        run = arduplane_search(name, has_sensor=False)
        rows.append([f"`{name}`, no airspeed sensor", *verified(binary, run, 16)])
    sides = ["cost on the model", "on the firmware", "its 95 % interval"]
    return ["aircraft", "flights", *sides, "verdict"], rows


def on_both_sides(binary, task, gains, extra_delay):
    """The same flights on the model and on the firmware."""
    late = task.with_scenario({"delay": np.add(task.scenario["delay"], extra_delay)})
    seeds = seeds_for_test(DELAYED_FLIGHTS)
    stop = threading.Event()
    flown = [fly_firmware(binary, late, gains, seed, stop, lambda: None) for seed in seeds]
    return run_batch(late, [gains], seeds).of(0), joined([each.results for each in flown])


def delay_margin(binary):
    folder = arduplane_search("x8")["out"]
    task = load_task(folder)
    gains = load_gains(task, folder)
    calm = on_both_sides(binary, task, gains, 0.0)
    rows = []
    for extra_delay in EXTRA_DELAYS:
        delayed = on_both_sides(binary, task, gains, extra_delay)
        measures = [shaking(task, *side) for side in zip(delayed, calm, strict=True)]
        shaken = [(measure.max(axis=-1) > 1).sum() for measure in measures]
        rows.append([milliseconds(extra_delay), *shaken])
    return ["extra delay", "shaken on the model", "shaken on the firmware"], rows


def main(name=""):
    tables = {"ratios": ratios, "delay_margin": delay_margin}
    path = os.environ.get("GAINGYM_SITL")
    if name not in tables or not path:
        sys.exit(f"{__doc__}\nTABLE is one of {', '.join(tables)}.")
    header, rows = tables[name](find_binary(path))
    store_table(f"firmware_{name}", header, rows, f"python benchmarks/firmware.py {name}")
    print(measured(f"firmware_{name}"))


if __name__ == "__main__":
    main(*sys.argv[1:])
