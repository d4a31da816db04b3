"""The reference scores of the v1 envs, from measured/scores.json."""

from statistics import mean

import stored
from result_tables.cells import UNSOUND, delay_and_gain

from gaingym.catalogue import TASKS

from .markdown import caption, paragraphs, table

CONTROLLERS = {
    "zero": "zero action",
    "random": "random actions",
    "pid": "fixed PID",
    "law": "fixed law",
    "stock-ppo": "stock PPO",
    "train-law": "`train`, law",
    "train-all": "`train`, all",
}
HEADLINE = ("pid", "law", "stock-ppo", "train-law", "train-all")
HEADER = ["controller", "return", "cost ÷ zero action's", "failures", "least margins", "sound"]
NOT_MEASURED = "No scores are stored yet."


def _by_task():
    """The runs of each controller, on each task whose zero action has been measured."""
    found = {task: {} for task in TASKS}
    for run in stored.load("scores")["runs"]:
        found[run["task"]].setdefault(run["controller"], []).append(run)
    return {task: runs for task, runs in found.items() if "zero" in runs}


def _mean_cost(runs):
    return mean(run["cost"] for run in runs)


def _cells(runs, zero_cost):
    share = f"{_mean_cost(runs) / zero_cost:.3f}"
    if len(runs) > 1:
        shares = [run["cost"] / zero_cost for run in runs]
        share += f" ({min(shares):.3f}–{max(shares):.3f})"
    delay = min(run["delay_margin"] for run in runs)
    gain = min(run["gain_margin"] for run in runs)
    sound = f"{sum(run['sound'] for run in runs)} of {len(runs)}"
    if unmet := sorted({name for run in runs for name in run["unmet"]}):
        sound += f"; unmet: {', '.join(unmet).replace('_', ' ')}"
    failures = str(max(run["failures"] for run in runs))
    return [f"−{_mean_cost(runs):.3f}", share, failures, delay_and_gain(delay, gain), sound]


def _rows(by_controller):
    zero_cost = _mean_cost(by_controller["zero"])
    return [
        [title, *_cells(by_controller[controller], zero_cost)]
        for controller, title in CONTROLLERS.items()
        if controller in by_controller
    ]


def _captioned(header, rows):
    if not rows:
        return NOT_MEASURED
    return paragraphs(table(header, rows), caption(stored.load("scores")))


def of_task(task):
    by_task = _by_task()
    return _captioned(HEADER, _rows(by_task[task]) if task in by_task else [])


def _headline_cell(by_controller, controller):
    if controller not in by_controller:
        return ""
    runs = by_controller[controller]
    mark = "" if all(run["sound"] for run in runs) else UNSOUND
    return f"{_mean_cost(runs) / _mean_cost(by_controller['zero']):.2f}{mark}"


def headline(_name):
    """One table of all tasks, with a cost for each of the main controllers."""
    rows = [
        [f"`{task}`", *(_headline_cell(by_controller, controller) for controller in HEADLINE)]
        for task, by_controller in _by_task().items()
    ]
    titles = [CONTROLLERS[controller] for controller in HEADLINE]
    return _captioned(["task", *titles], rows)
