"""What a search spends besides flying, and how that grows with its length."""

import tempfile

import numpy as np
from measuring import in_new_process, run_benchmarks

import gaingym
from gaingym.formats.tasks import load_task

SEARCH = """
import gaingym, time
stamps = []
stamp = lambda done, *_: stamps.append((done, time.perf_counter()))
found = gaingym.tune({task!r}, {trials}, out={out!r}, progress=stamp)
result = found.seconds | {{"stamps": stamps}}
"""


def search(task, trials=None):
    """A search's times and its peak memory, in a process of its own."""
    gaingym.simulate(task)  # compiles
    with tempfile.TemporaryDirectory() as out:
        return in_new_process(SEARCH.format(task=task, trials=trials, out=out))


def usual_search(targets):
    times, memory = search("fixed-wing")
    targets.check("peak memory of the default `fixed-wing` search, MB", memory, at_most=500)
    share = 1 - times["flying"] / times["total"]
    targets.check("its share of time for sampling and storage", share, at_most=0.15)


def long_search(targets):
    """Ten times the usual trials, on cheap episodes, which show growth in the rest most clearly."""
    usual = load_task("two-link-arm").defaults.trials
    many = 10 * usual
    times, memory = search("two-link-arm", many)
    done, stamps = np.transpose(times["stamps"])

    def seconds_per_trial(trials):
        return (np.interp(trials, done, stamps) - stamps[0]) / trials

    whole = seconds_per_trial(many)
    what = f"time per `two-link-arm` trial, over {many:,} ÷ over the first {usual:,}"
    detail = f"{1000 * whole:.1f} ms"
    targets.check(what, whole / seconds_per_trial(usual), at_most=1.25, detail=detail)
    targets.check(f"peak memory at {many:,} trials, MB", memory, at_most=1000)


if __name__ == "__main__":
    run_benchmarks("bench_searches", usual_search, long_search)
