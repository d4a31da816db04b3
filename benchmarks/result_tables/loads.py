"""The table of the load that PID and the paper's law can carry."""

import numpy as np

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.sim.scenario import span

from .cells import mark
from .plants import PLANTS
from .searches import WORKERS, add_on_search, pid_search

AIRCRAFT = ("fixed-wing", "fixed-wing-paper", "arduplane", "arduplane-faults")
STEP = 1.05
MOST = 100  # times the task's largest load


def carries(task, gains, factor):
    _, largest = span(task.scenario[task.load_key])
    load = {task.load_key: np.array([factor * largest])}
    swept = gaingym.sweep(task, {"own": gains}, workers=WORKERS, **load)
    return swept.failures["own"][0] == 0


def capacity(task, gains):
    """The most load with no failure, as a multiple of the task's largest."""
    if not carries(task, gains, 1.0):
        return "under 1"
    carried = 1.0
    for stride in (STEP**8, STEP):
        while carried * stride < MOST and carries(task, gains, carried * stride):
            carried *= stride
    return f"{carried:.2f}"


def loads():
    rows = []
    for name in (*AIRCRAFT, *PLANTS, "quadrotor-position"):
        task = load_task(name)
        runs = (pid_search(name), add_on_search(name))
        tuned = [capacity(task, run["out"]) + mark(run) for run in runs]
        rows.append([f"`{name}`", capacity(task, task.base_pid), *tuned])
    return ["task", "base PID", "tuned PID", "and the law on top"], rows
