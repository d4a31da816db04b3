"""The built-in Euler-Lagrange tasks, from the plant's data and the task's own."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...plants.catalogue import plant_data
from ...plants.euler_lagrange.plant import BuiltIn, Plant, PlantCode
from ..defaults import Defaults
from ..keys import COMMON_KEYS
from ..scenario import check_settings
from ..task_data import task_data
from .scenarios import KEYS, USUAL_SCENARIO
from .task import EulerLagrangeTask, usual_action_period

_PER_AXIS = ("lowest", "highest", "position_noise", "rate_noise", "initial_error", "disturbance")
_V1_ACTUATOR_GAIN = (0.8, 1.25)


@dataclass(frozen=True, kw_only=True, eq=False)
class V1Task(EulerLagrangeTask):
    """A v1 task. An agent needs fewer steps on it, since it starts from sound gains."""

    defaults: ClassVar[Defaults] = EulerLagrangeTask.defaults._replace(
        agent_steps=1_000_000, agent_parameters=("all",)
    )


def task_parts(code: PlantCode, numbers: dict[str, Any]) -> dict[str, Any]:
    """A task's arguments, but for its name and summary. It uses up `numbers`, its data tables."""
    given = numbers.pop("scenario")
    per_axis = numbers.pop("per_axis")
    pid = numbers.pop("pid")
    numbers.setdefault("lowest", np.negative(numbers["highest"]))
    ones = np.ones(len(numbers["axes"]))
    for key in _PER_AXIS:
        numbers[key] = ones * numbers[key]
    plant = Plant(code=code, **numbers)
    settings = {**USUAL_SCENARIO, "reference_start": [0, given["duration"]], **given}
    scenario = check_settings({**KEYS, **COMMON_KEYS}, settings)
    return {
        "scenario": scenario,
        "reference_scenario": scenario,
        "plant": plant,
        "pid": {key: ones * values for key, values in pid.items()},
        "per_axis": tuple(per_axis),
        "seconds_per_action": usual_action_period(given["duration"], plant.dt),
    }


def _code_of(plant_name: str) -> BuiltIn:
    return BuiltIn(plant_name.replace("-", "_"))


def build(name: str, summary: str) -> EulerLagrangeTask:
    """The v0 task on the plant of this name."""
    numbers = plant_data(name)["hardware"] | task_data(name)
    return EulerLagrangeTask(name=name, summary=summary, **task_parts(_code_of(name), numbers))


def build_v1(name: str, summary: str) -> EulerLagrangeTask:
    """A v1 task: its v0 task with uncertain actuators, and the numbers of its own file."""
    plant_name = name.removesuffix("-v1")
    numbers = plant_data(plant_name)["hardware"] | task_data(plant_name)
    v1 = task_data(name)
    numbers["pid"] = v1["pid"]
    numbers["scenario"] |= {
        "payload": (0.0, v1["most_payload"]),
        "delay": (0.0, numbers["dt"]),
        "actuator_gain": _V1_ACTUATOR_GAIN,
        "anti_windup": True,
    }
    return V1Task(
        name=name,
        summary=summary,
        scale_free=True,
        is_v1=True,
        action_reach=v1["action_reach"],
        **task_parts(_code_of(plant_name), numbers),
    )
