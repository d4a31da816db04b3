"""This code beside its releases, which are taken from the repository's history."""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import GAINGYM, best_times, least_in_turns, run_benchmarks, run_quietly

RELEASES = {"0.1.0": "968259c", "0.2.0": "aafe8d1"}
ROOT = Path(__file__).parents[1]
LAW_ROUNDS = 20
SEARCH_ROUNDS = 3
# For each line that it is sent, it flies a few episodes and answers with the CPU time.
SERVER = """
import sys, time, numpy as np, gaingym

def twisting(s, dt, state, k1, k2):
    state[0] += k2 * np.sign(s) * dt
    return k1 * np.sqrt(np.abs(s)) * np.sign(s) + state[0]

if hasattr(gaingym, "register_controller"):
    ranges = dict.fromkeys(("k1", "k2"), (1e-6, 1e-5, 10))
    gaingym.register_controller("twisting", twisting, states=1, gains=ranges)
for line in sys.stdin:
    task, controller, count = line.split()
    began = time.process_time()
    costs = gaingym.evaluate(task, seeds=range(int(count)), workers=1, controller=controller)
    assert costs.max() < 20  # a failure would end early
    print(time.process_time() - began, flush=True)
"""


@functools.cache
def released_code(version):
    """An environment in which `import gaingym` finds a release.

    Its folder is always the same, so that numba's cache serves the next run too.
    """
    folder = ROOT / "build" / RELEASES[version]
    folder.mkdir(parents=True, exist_ok=True)
    archive = ["git", "-C", ROOT, "archive", "--prefix=gaingym/", RELEASES[version]]
    files = subprocess.run(archive, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
    return os.environ | {"PYTHONPATH": str(folder)}


@contextlib.contextmanager
def episode_timer(environment):
    """A function from a task, a law and a count of episodes to their CPU time in that code."""
    command = [sys.executable, "-c", SERVER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, env=environment, cwd=folder, **pipes) as server,
    ):

        def cpu_seconds(task, law, count):
            print(task, law, count, file=server.stdin, flush=True)
            return float(server.stdout.readline())

        yield cpu_seconds


def laws(targets):
    with episode_timer(released_code("0.1.0")) as old, episode_timer(os.environ) as new:
        for task, count in (("fixed-wing", 8), ("two-link-arm", 32)):
            for law in ("pid", "aismc", "boundary-layer"):
                timers = [functools.partial(timer, task, law, count) for timer in (old, new)]
                before, now = least_in_turns(timers, LAW_ROUNDS)
                what = f"CPU time of a `{task}` episode with `{law}` ÷ 0.1.0's"
                detail = f"{1000 * now / count:.2f} ms"
                targets.check(what, now / before, at_most=1.05, detail=detail)
            rivals = ("twisting", "boundary-layer")
            timers = [functools.partial(new, task, law, count) for law in rivals]
            users, built_in = least_in_turns(timers, LAW_ROUNDS)
            what = f"CPU time of a `{task}` episode with a user's law ÷ `boundary-layer`"
            targets.check(what, users / built_in, at_most=3)


def compile_for(task, environment):
    """Fill the usual cache with what a search on the task needs."""
    with episode_timer(environment) as cpu_seconds:
        for law in ("pid", "boundary-layer"):
            cpu_seconds(task, law, 1)


def search(task, environment, empty_cache):
    """Run the default `gaingym tune`, in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        if empty_cache:
            environment = environment | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        run_quietly([*GAINGYM, "tune", task], env=environment, cwd=folder)


def compare_searches(targets, task, limits, empty_cache=False):
    """Check the command's wall time against that of each release in `limits`."""
    environments = [os.environ, *map(released_code, limits)]
    for environment in environments:
        compile_for(task, environment)
    searches = [functools.partial(search, task, each, empty_cache) for each in environments]
    now, *released = best_times(*searches, rounds=SEARCH_ROUNDS, warm_up=False)
    which = "a first" if empty_cache else "a later"
    for (version, limit), before in zip(limits.items(), released, strict=True):
        what = f"time of {which} `gaingym tune {task}` ÷ {version}'s"
        targets.check(what, now / before, at_most=limit, detail=f"{now:.1f} and {before:.1f} s")


def later_searches(targets):
    compare_searches(targets, "fixed-wing", {"0.1.0": 0.65, "0.2.0": 1})
    compare_searches(targets, "arduplane", {"0.2.0": 1})


def first_search(targets):
    compare_searches(targets, "fixed-wing", {"0.2.0": 0.8}, empty_cache=True)


if __name__ == "__main__":
    run_benchmarks("bench_release", laws, later_searches, first_search)
