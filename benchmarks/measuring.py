"""Timing, and the table of targets that every speed benchmark prints and stores."""

import json
import statistics
import subprocess
import sys
import time
import traceback

from stored import store_table

GAINGYM = [sys.executable, "-m", "gaingym"]
# getrusage would report the parent's peak, which a child inherits.
_REPORT = """
import json
peak_kb = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]
print(json.dumps([result, int(peak_kb) / 1024]))
"""


def seconds(work):
    """The wall time that `work()` takes."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def least_in_turns(measures, rounds):
    """Each measure's least value. They take turns, so that a busy moment hits all alike."""
    values = [[measure() for measure in measures] for _ in range(rounds)]
    return [min(column) for column in zip(*values, strict=True)]


def best_times(*works, rounds=5, warm_up=True):
    """Each work's least wall time. The warm-up is one more round, which does not count."""
    if warm_up:
        for work in works:
            work()
    return least_in_turns([lambda work=work: seconds(work) for work in works], rounds)


def median_time_ratio(work, rival, rounds):
    """The median, over rounds, of the work's time ÷ that of the rival which runs right after it.

    This is for close rivals. On a busy machine, the best times of equal work differ by a quarter.
    """
    work()
    rival()
    return statistics.median(seconds(work) / seconds(rival) for _ in range(rounds))


def run_quietly(command, **options):
    """Run a command and give its output. If it fails, the error shows what it said."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return done.stdout


def in_new_process(source):
    """Run code that sets `result`. Give that, and the process's peak memory in MB."""
    output = run_quietly([sys.executable, "-c", source + _REPORT])
    return json.loads(output.splitlines()[-1])


class Targets:
    """Figures beside their targets. A miss stops nothing, and counts only at the end."""

    def __init__(self):
        self.rows = []
        self.missed = 0

    def check(self, what, value, at_least=None, at_most=None, detail=""):
        met = True
        target = ""
        if at_least is not None:
            met = value >= at_least
            target = f"at least {at_least}"
        elif at_most is not None:
            met = value <= at_most
            target = f"at most {at_most}"
        if not met:
            self.missed += 1
            target += ": **missed**"
        self._add(what, f"{float(f'{value:.3g}'):g}", target, detail)

    def _add(self, what, value, target, detail):
        self.rows.append([what, value, target, detail])
        print(f"{what:<64}{value:>8}  {target:<26}{detail}", flush=True)

    def measure(self, benchmark):
        """Call `benchmark(self)`. An error in it counts as a miss."""
        try:
            benchmark(self)
        except Exception:
            traceback.print_exc()
            self.missed += 1
            self._add(benchmark.__name__, "", "**failed to run**", "")


def run_benchmarks(table, *benchmarks):
    """Run them all and store their figures as `table`, if it has a name. Then fail on a miss."""
    targets = Targets()
    for benchmark in benchmarks:
        targets.measure(benchmark)
    if table:
        store_table(table, ["figure", "measured", "target", "from"], targets.rows)
    if targets.missed:
        sys.exit(f"{targets.missed} missed")
