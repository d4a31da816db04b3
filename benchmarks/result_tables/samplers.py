"""The table that compares samplers."""

from .cells import costs
from .searches import search

SAMPLERS = {
    "default": "default",
    "cmaes": "Optuna's CMA-ES",
    "tpe": "Optuna's TPE",
    "gp": "Optuna's GP",
}
PARAMS = {"arduplane": "pid", "two-link-arm": "pid", "fixed-wing": "adaptive"}
TRIALS = 300


def samplers():
    rows = []
    for sampler, title in SAMPLERS.items():
        by_task = [
            [search(task, seed, trials=TRIALS, params=params, sampler=sampler) for seed in (0, 1)]
            for task, params in PARAMS.items()
        ]
        runs = [run for seeds in by_task for run in seeds]
        sound = sum(run["sound"] for run in runs)
        episodes = sum(run["episodes"] for run in runs)
        rows.append([title, *map(costs, by_task), f"{sound} of {len(runs)}", f"{episodes:,}"])
    tasks = ["`arduplane`", "`two-link-arm --params pid`", "`fixed-wing`"]
    return ["sampler", *tasks, "sound", "episodes in all"], rows
