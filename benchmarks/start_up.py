"""How long a user waits before anything happens."""

import os
import sys
import tempfile
from functools import partial

import numpy as np
from measuring import GAINGYM, best_times, in_new_process, run_benchmarks, run_quietly, seconds

IMPORT = """
from time import perf_counter as now
began = now()
import gymnasium
middle = now()
import gaingym
result = now() - middle, middle - began
"""


def importing(targets):
    times = [in_new_process(IMPORT)[0] for _ in range(5)]
    ours, gymnasiums = np.min(times, axis=0)
    what = "time of `import gaingym` ÷ `import gymnasium`"
    targets.check(what, ours / gymnasiums, at_most=0.5, detail=f"{1000 * ours:.0f} ms")


def helping(targets):
    helped, bare = best_times(
        partial(run_quietly, [*GAINGYM, "--help"]),
        partial(run_quietly, [sys.executable, "-c", "import gymnasium"]),
    )
    what = "time of `gaingym --help` ÷ a Python that imports Gymnasium"
    targets.check(what, helped / bare, at_most=2.5, detail=f"{helped:.2f} s")


def compiling(targets):
    for task in ("fixed-wing", "puma560"):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            fly = partial(run_quietly, [*GAINGYM, "fly", task], env=environment)
            first = seconds(fly)
            (later,) = best_times(fly, rounds=3, warm_up=False)
        what = f"time of a later `gaingym fly {task}` ÷ the first"
        targets.check(what, later / first, at_most=0.35, detail=f"{later:.1f} and {first:.1f} s")


if __name__ == "__main__":
    run_benchmarks("bench_start_up", importing, helping, compiling)
