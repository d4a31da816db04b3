"""The time and the memory that `gaingym identify` takes, on a 5-minute and a 50-minute log."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import GAINGYM, in_new_process, run_benchmarks, run_quietly

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
from log_files import records_of, write_log
from own_flights import own_flight, write_table

X8 = ["--mass", "3.364", "--span", "2.1"]
SHORT_MINUTES = 5
LONG_MINUTES = 50
RATE = 50  # Hz
OTHERS_PER_TICK = 21  # which makes 3.4 MB a minute, as ArduPlane 4.7 logs by default
PYMAVLINK = """
import sys
from pymavlink import DFReader
binary = sys.argv[1].endswith(".bin")
reader = (DFReader.DFReader_binary if binary else DFReader.DFReader_text)(sys.argv[1])
while reader.recv_msg():
    pass
"""
COMMAND = """
from gaingym.cli.main import main
try:
    main({words!r})
except SystemExit as stopped:
    result = stopped.code
"""


def flight_of(minutes):
    """The airborne part of a flight, over and over, with a gap of a second at each join."""
    flight = own_flight("x8", 0)
    airborne = np.flatnonzero(flight["height"] > 20)
    ticks = np.arange(minutes * 60 * RATE)
    joins, places = np.divmod(ticks, len(airborne))
    columns = {name: values[airborne[places]] for name, values in flight.items()}
    return columns | {"time": ticks / RATE + joins}


def write_full_log(path, minutes):
    """Write a log of a real one's size, filled up with records that `identify` does not read."""

    def records():
        for record in records_of(flight_of(minutes), AIRSPEED_CRUISE=18):
            yield record
            kind, time, fields = record
            if kind == "IMU" and "GyrX" in fields:
                yield from [("PIDR", time, {"Tar": 0.123456})] * OTHERS_PER_TICK

    return write_log(path, records())


def cpu_seconds(*command):
    """A command's CPU time. Unlike a ratio, the target's 10 s would suffer on a busy machine."""
    before = os.times()
    run_quietly(command)
    after = os.times()
    user = after.children_user - before.children_user
    system = after.children_system - before.children_system
    return user + system


def identify_words(log):
    return ["identify", str(log), *X8, "--out", str(Path(log).with_name("plane")), "--force"]


def size_of(log):
    return f"a file of {Path(log).stat().st_size / 1e6:.0f} MB"


def short_logs(targets):
    for ending in (".bin", ".log"):
        with tempfile.TemporaryDirectory() as folder:
            log = write_full_log(f"{folder}/short{ending}", SHORT_MINUTES)
            ours = cpu_seconds(*GAINGYM, *identify_words(log))
            theirs = cpu_seconds(sys.executable, "-c", PYMAVLINK, log)
            what = f"CPU time for a {SHORT_MINUTES}-minute `{ending}` ÷ (3 × pymavlink's + 10 s)"
            detail = f"{ours:.1f} and {theirs:.1f} s; {size_of(log)}"
            targets.check(what, ours / (3 * theirs + 10), at_most=1, detail=detail)


def long_logs(targets):
    with tempfile.TemporaryDirectory() as folder:
        binary = write_full_log(f"{folder}/long.bin", LONG_MINUTES)
        table = write_table(f"{folder}/long.csv", flight_of(LONG_MINUTES))
        for log in map(Path, (binary, table)):
            status, peak = in_new_process(COMMAND.format(words=identify_words(log)))
            if status:
                raise RuntimeError(f"{log.name} was refused")
            what = f"peak memory for a {LONG_MINUTES}-minute `{log.suffix}`, MB"
            targets.check(what, peak, at_most=1000, detail=size_of(log))


if __name__ == "__main__":
    run_benchmarks("bench_logs", short_logs, long_logs)
