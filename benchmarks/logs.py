"""The time and the memory that `gaingym identify` takes, on a 5-minute and a 50-minute log."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import GAINGYM, Targets, in_new_process

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
from log_files import records_of, write_log
from own_flights import own_flight, write_table

X8 = ["--mass", "3.364", "--span", "2.1"]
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
    count = np.arange(minutes * 60 * 50)
    columns = {name: values[airborne[count % len(airborne)]] for name, values in flight.items()}
    return columns | {"time": count / 50 + count // len(airborne)}


def write_full_log(path, minutes):
    """With records that `identify` does not read, up to the size of a real log."""

    def records():
        for record in records_of(flight_of(minutes), AIRSPEED_CRUISE=18):
            yield record
            if record[0] == "IMU" and "GyrX" in record[2]:
                yield from [("PIDR", record[1], {"Tar": 0.123456})] * OTHERS_PER_TICK

    return write_log(path, records())


def processor_seconds(*command):
    """The better of two runs. Unlike a ratio, the target's 10 s would suffer on a busy machine."""
    runs = []
    for _ in range(2):
        before = os.times()
        subprocess.run(command, capture_output=True, check=True)
        spent = np.subtract(os.times(), before)
        runs.append(spent[2] + spent[3])  # the children's user and system time
    return min(runs)


if __name__ == "__main__":
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        flags = [*X8, "--out", f"{folder}/plane", "--force"]
        for ending in (".bin", ".log"):
            log = write_full_log(f"{folder}/short{ending}", 5)
            ours = processor_seconds(*GAINGYM, "identify", log, *flags)
            theirs = processor_seconds(sys.executable, "-c", PYMAVLINK, log)
            targets.check(
                f"identify, 5-minute {ending} ÷ (3 × pymavlink's read + 10 s)",
                ours / (3 * theirs + 10),
                at_most=1,
                detail=f"{ours:.1f} and {theirs:.1f} s, {Path(log).stat().st_size / 1e6:.0f} MB",
            )
        long_logs = [
            write_full_log(f"{folder}/long.bin", 50),
            write_table(f"{folder}/long.csv", flight_of(50)),
        ]
        for log in map(Path, long_logs):
            status, peak = in_new_process(COMMAND.format(words=["identify", str(log), *flags]))
            if status:
                sys.exit(f"{log.name} was refused")
            targets.check(
                f"identify, 50-minute {log.suffix}: peak memory, MB",
                peak,
                at_most=1000,
                detail=f"a file of {log.stat().st_size / 1e6:.0f} MB",
            )
    targets.finish()
