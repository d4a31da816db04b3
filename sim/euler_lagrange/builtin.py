"""The built-in Euler-Lagrange tasks, from the plant's data and the task's own."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from ...plants.catalogue import plant_data
from ...plants.euler_lagrange.plant import BuiltIn, Plant, PlantCode
from ..scenario import check_settings
from .gains import textbook_pid
from .task import KEYS, USUAL_SCENARIO, EulerLagrangeTask, usual_action_period

_DATA = Path(__file__).parents[1] / "data"
_PER_AXIS = ("lowest", "highest", "position_noise", "rate_noise", "initial_error", "disturbance")


def task_data(name: str) -> dict[str, Any]:
    return tomllib.loads((_DATA / f"{name}.toml").read_text(encoding="utf-8"))


def task_parts(code: PlantCode, numbers: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a task, but for its name and summary."""
    given, per_axis = numbers.pop("scenario"), numbers.pop("per_axis")
    pid = numbers.pop("pid", None)
    numbers.setdefault("lowest", np.negative(numbers["highest"]))
    ones = np.ones(len(numbers["axes"]))
    plant = Plant(code=code, **numbers | {key: ones * numbers[key] for key in _PER_AXIS})
    scenario = check_settings(
        KEYS, {**USUAL_SCENARIO, "reference_start": [0, given["duration"]], **given}
    )
    return {
        "scenario": scenario,
        "reference_scenario": scenario,
        "plant": plant,
        "pid": {key: ones * values for key, values in pid.items()}
        if pid
        else textbook_pid(plant, given["duration"]),
        "per_axis": tuple(per_axis),
        "seconds_per_action": usual_action_period(given["duration"], plant.dt),
    }


def build(name: str, summary: str) -> EulerLagrangeTask:
    numbers = plant_data(name)["hardware"] | task_data(name)
    parts = task_parts(BuiltIn(name.replace("-", "_")), numbers)
    return EulerLagrangeTask(name=name, summary=summary, **parts)
