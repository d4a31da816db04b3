import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"
GAINGYM = [sys.executable, "-m", "gaingym"]
EULER_LAGRANGE = ("two-link-arm", "puma560", "ship", "rov", "quadrotor", "rover")
# A search that takes a fraction of a second.
SMALL = {"scenarios": 4, "validation_scenarios": 4, "test_scenarios": 4}
SMALL_FLAGS = [
    word for name, count in SMALL.items() for word in (f"--{name.replace('_', '-')}", str(count))
]
# A search that need not keep margins flies far fewer episodes.
NO_MARGINS = {"delay_margin": 0, "gain_margin": 1}


def run(*command, **options):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def run_script(source, name="script.py", **options):
    Path(name).write_text(source)
    return run(sys.executable, name, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def history(study):
    return [(trial.params, trial.values) for trial in study.trials]


def but_results(study):
    """Its history without the trials that hold a result, of which a resumed study has several."""
    trials = (trial for trial in study.trials if trial.user_attrs["role"] != "result")
    return [(trial.params, trial.values) for trial in trials]


def copy_of_the_source(target, *but):
    """Without what is not shipped, `but` for some of that."""
    left_out = {"tests", "docs", "benchmarks", "notebooks", "build", "dist", "runs"} - {*but}
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", *left_out)
    return Path(shutil.copytree(ROOT, target, ignore=ignored))


def importing_from(*folders, **variables):
    """An environment in which Python looks in `folders` first."""
    paths = [*(str(Path(folder).absolute()) for folder in folders), os.environ["PYTHONPATH"]]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | variables


def finish(env, action):
    """The steps from here to the end of the episode, under one action."""
    steps = [env.step(action)]
    while not any(steps[-1][2:4]):
        steps.append(env.step(action))
    return steps
