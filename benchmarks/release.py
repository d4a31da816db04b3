"""This code beside its releases, which are taken from the repository's history."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import GAINGYM, Targets, best_times

RELEASES = {"0.1.0": "968259c", "0.2.0": "aafe8d1"}
ROOT = Path(__file__).parents[1]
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


def released_code(version):
    """An environment in which `import gaingym` finds it. Its place is fixed, for numba's cache."""
    folder = ROOT / "build" / RELEASES[version]
    folder.mkdir(parents=True, exist_ok=True)
    archive = ["git", "-C", ROOT, "archive", "--prefix=gaingym/", RELEASES[version]]
    files = subprocess.run(archive, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
    return os.environ | {"PYTHONPATH": str(folder)}


@contextlib.contextmanager
def server(environment, folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", SERVER], env=environment, cwd=folder, **pipes
    ) as it:

        def ask(*words):
            print(*words, file=it.stdin, flush=True)
            return float(it.stdout.readline())

        yield ask


def least_times(*jobs, rounds=30):
    times = [[ask(*words) for ask, *words in jobs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def laws(targets, released, folder):
    with server(released, folder) as old, server(os.environ, folder) as new:
        for task, count in (("fixed-wing", 8), ("two-link-arm", 32)):
            for law in ("pid", "aismc", "boundary-layer"):
                before, now = least_times((old, task, law, count), (new, task, law, count))
                detail = f"{1000 * now / count:.2f} ms an episode"
                targets.check(f"{task}, {law} ÷ release", now / before, at_most=1.05, detail=detail)
            jobs = ((new, task, law, count) for law in ("twisting", "boundary-layer"))
            users, built_in = least_times(*jobs)
            targets.check(f"{task}, a user's law ÷ boundary-layer", users / built_in, at_most=3)


def search(task, environment):
    def run():
        with tempfile.TemporaryDirectory() as folder:
            command = [*GAINGYM, "tune", task]
            subprocess.run(command, env=environment, cwd=folder, capture_output=True, check=True)

    return run


def default_searches(targets):
    for task, limits in (("fixed-wing", {"0.1.0": 0.65, "0.2.0": 1}), ("arduplane", {"0.2.0": 1})):
        released = (search(task, released_code(version)) for version in limits)
        now, *before = best_times(search(task, os.environ), *released, rounds=2)
        for (version, limit), then in zip(limits.items(), before, strict=True):
            what = f"gaingym tune {task} ÷ {version}"
            targets.check(what, now / then, at_most=limit, detail=f"{now:.0f} s")


if __name__ == "__main__":
    targets = Targets()
    if "searches" not in sys.argv:
        with tempfile.TemporaryDirectory() as folder:
            laws(targets, released_code("0.1.0"), folder)
    if "laws" not in sys.argv:
        default_searches(targets)
    targets.finish()
