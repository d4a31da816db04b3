"""Timing, and the table of ratios that every benchmark prints."""

import json
import subprocess
import sys
import time

GAINGYM = [sys.executable, "-m", "gaingym"]


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_times(*works, rounds=5):
    """They take turns, so that a busy moment hits all alike, and each keeps its best."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


def in_new_process(source):
    """Runs code that sets `result`. Returns that, and the process's peak memory in MB."""
    # getrusage would report the parent's peak, which a child inherits.
    peak = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024"
    report = f"import json; print(json.dumps([result, {peak}]))"
    output = subprocess.run(
        [sys.executable, "-c", f"{source}\n{report}"], capture_output=True, text=True, check=True
    )
    return json.loads(output.stdout.splitlines()[-1])


class Targets:
    def __init__(self):
        self.missed = 0

    def check(self, what, value, at_least=None, at_most=None, detail=""):
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        self.missed += not met
        target = (
            f"≥ {at_least}"
            if at_least is not None
            else f"≤ {at_most}"
            if at_most is not None
            else ""
        )
        print(
            f"{what:<58}{value:>9.3g}  {target:<7}{'' if met else 'MISSED':<7}{detail}", flush=True
        )

    def finish(self):
        sys.exit(f"{self.missed} targets missed" if self.missed else 0)
