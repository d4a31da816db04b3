"""The searches and trainings behind the tables. Each runs once, whichever tables need it."""

import hashlib
import json
import os
import sys
import time
from pathlib import Path

import filelock
import optuna

import gaingym
from gaingym.analysis.comparison import judged_comparison
from gaingym.analysis.soundness import Standard
from gaingym.catalogue import TEST_SCENARIOS
from gaingym.formats.files import write_json
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads
from gaingym.sim.scenario import seeds_for_test
from gaingym.tuning.stored.folder import versions


def code_digest():
    """A hash of all that decides a search's result: the package, its data and its libraries."""
    root = Path(gaingym.__file__).parent
    paths = list(root.glob("*.py"))
    for marker in root.glob("*/__init__.py"):
        paths += marker.parent.rglob("*.py")
        paths += marker.parent.rglob("*.toml")
    digest = hashlib.sha256(json.dumps(versions()).encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


FOLDER = Path("runs/results") / code_digest()
WORKERS = int(os.environ.get("WORKERS", 0)) or None


def lock_on(folder):
    """A lock that makes another table wait for this run."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(f"{folder}.lock")


def search(task, seed=0, **options):
    """The summary of `gaingym.tune`, with its CPU time unless it was resumed."""
    arguments = json.dumps([task, seed, options], sort_keys=True, default=str)
    digest = hashlib.sha256(arguments.encode()).hexdigest()[:8]
    folder = FOLDER / f"{Path(task).stem}-{digest}"
    finished = Path(f"{folder}.json")
    with lock_on(folder):
        if not finished.exists():
            print(f"Searching: {arguments}", file=sys.stderr)
            write_json(finished, _tune(task, folder, seed, options))
    return json.loads(finished.read_text())


def _tune(task, folder, seed, options):
    if options.get("sampler") == "gp":
        options = options | {"sampler": optuna.samplers.GPSampler(seed=seed)}
    is_resumed = folder.exists()
    began = time.process_time()
    result = gaingym.tune(task, out=folder, seed=seed, workers=WORKERS, **options)
    if result.interrupted:
        sys.exit("Interrupted")
    cpu_seconds = None if is_resumed else time.process_time() - began
    return result.summary() | {"cpu_seconds": cpu_seconds}


def pid_search(task, seed=0, **options):
    return search(task, seed, params="pid", **options)


def add_on_search(task):
    """The paper's law, tuned on top of seed 0's tuned PID."""
    return search(task, gains=pid_search(task)["out"], controller="boundary-layer")


def arduplane_search(airframe, seed=0, has_sensor=True):
    options = {}
    if airframe != "x8":  # the default, whose runs other tables share
        options["airframe"] = airframe
    if not has_sensor:
        no_sensor = FOLDER / "no-sensor.param"
        with lock_on(no_sensor):
            if not no_sensor.exists():
                no_sensor.write_text("ARSPD_USE,0\n")
        options["autopilot"] = no_sensor
    return pid_search("arduplane", seed, **options)


def training(task, name, seed=0, **options):
    """The summary of `gaingym.train`. A finished run is only judged again."""
    folder = FOLDER / f"{task}-{name}-{seed}"
    with lock_on(folder):
        result = gaingym.train(task, seed=seed, out=folder, workers=WORKERS, **options)
    if result.interrupted:
        sys.exit("Interrupted")
    return result.summary()


def judge(name, contender, **options):
    """The summary of any contender, as "own", by the test that a search's result gets."""
    task = load_task(name, **options)
    contenders = {"pid": task.base_pid, "own": contender}
    seeds = seeds_for_test(TEST_SCENARIOS)
    standard = Standard.for_task(task, {})
    test = judged_comparison(task, contenders, seeds, on_threads(WORKERS), standard, rivals=())
    return test.result_summary("own")
