"""What a search spends besides flying, and how that grows with its length."""

import tempfile

import numpy as np
from measuring import Targets, in_new_process

import gaingym
from gaingym.formats.tasks import load_task

SEARCH = """
import gaingym, time
began, stamps = time.perf_counter(), []
stamp = lambda done, *_: stamps.append((done, time.perf_counter()))
found = gaingym.tune({task!r}, {trials}, out={out!r}, progress=stamp)
result = found.seconds | {{"all": time.perf_counter() - began, "stamps": stamps}}
"""


def search(task, trials=None):
    gaingym.simulate(task)  # compiles
    with tempfile.TemporaryDirectory() as out:
        return in_new_process(SEARCH.format(task=task, trials=trials, out=out))


if __name__ == "__main__":
    targets = Targets()
    usual, memory = search("fixed-wing")
    targets.check("a default fixed-wing search, with its report (s)", usual["all"])
    targets.check("its peak memory (MB)", memory, at_most=500)
    targets.check(
        "its share spent on sampling and storage",
        1 - usual["flying"] / usual["total"],
        at_most=0.15,
    )

    # The cheapest flights show growth in the rest most clearly.
    trials = load_task("two-link-arm").defaults.trials
    long, memory = search("two-link-arm", 10 * trials)
    done, times = np.transpose(long["stamps"])
    early, whole = (
        (np.interp(count, done, times) - times[0]) / count for count in (trials, 10 * trials)
    )
    targets.check(
        "time per trial at 10 × the usual trials (two-link-arm)",
        whole / early,
        at_most=1.25,
        detail=f"{1000 * whole:.1f} ms",
    )
    targets.check("its peak memory (MB)", memory, at_most=1000)
    targets.finish()
