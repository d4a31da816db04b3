"""The names and defaults that the command line and Gymnasium need before any kernel is loaded."""

from typing import NamedTuple

import gymnasium

VERSION = "0.3.0"

# How many scenarios a search uses by default, for each purpose.
TRAINING_SCENARIOS = 12  # of an `objective`
VALIDATION_SCENARIOS = 48
TEST_SCENARIOS = 96
MARGIN_SCENARIOS = 20  # at each end of the load
SWEEP_SCENARIOS = 16  # at each point
VERIFIED_FLIGHTS = 16  # on a real firmware, for each set of gains

PARAMETER_FILE_ENDINGS = (".param", ".parm", ".params")  # ArduPilot's


class Entry(NamedTuple):
    builder: str  # module:function, within gaingym.sim
    summary: str


_EULER_LAGRANGE = "euler_lagrange.builtin:build"
TASKS = {
    "fixed-wing": Entry(
        "fixed_wing.task:whole_flight", "take-off to landing, with a mass change, wind and gusts"
    ),
    "fixed-wing-paper": Entry(
        "fixed_wing.task:paper_experiment", "the paper's mass change, in a calm orbit"
    ),
    "arduplane": Entry(
        "arduplane.task:healthy", "today's ArduPlane on random circuits, with delay and gusts"
    ),
    "arduplane-faults": Entry(
        "arduplane.task:with_faults", "the same with weakened surfaces, a shifted load and ice"
    ),
    "two-link-arm": Entry(_EULER_LAGRANGE, "a vertical two-link arm that picks up a payload"),
    "puma560": Entry(_EULER_LAGRANGE, "the six-joint Puma 560 arm, picking up a payload"),
    "ship": Entry(_EULER_LAGRANGE, "CyberShip II on a slalom, in wind and waves"),
    "rov": Entry(_EULER_LAGRANGE, "BlueROV2 Heavy in six degrees of freedom, in a current"),
    "quadrotor": Entry(
        _EULER_LAGRANGE, "Crazyflie 2: height and attitude only, as the law needs full actuation"
    ),
    "quadrotor-position": Entry(
        "euler_lagrange.cascade_task:build",
        "Crazyflie 2 on a figure of eight, in wind, with a payload",
    ),
    "rover": Entry(_EULER_LAGRANGE, "a differential-drive rover that takes on a load"),
}


def env_id(task_name: str) -> str:
    words = task_name.replace("_", "-").split("-")
    name = "".join(word[:1].upper() + word[1:] for word in words)
    return f"gaingym/{name.replace('Arduplane', 'ArduPlane') if task_name in TASKS else name}-v0"


def register_env(task_name: str, locator: str) -> str:
    """Register a task's id. `locator` finds the task again, in this process or another."""
    name = env_id(task_name)
    gymnasium.registry.pop(name, None)
    gymnasium.register(
        name,
        entry_point="gaingym.envs.env:GainEnv",
        vector_entry_point="gaingym.envs.vector:GainVectorEnv",
        kwargs={"task": locator},
    )
    return name


# What tables and figures call each contender.
NAMES = {
    "pid": "PID",
    "aismc": "AISMC",
    "boundary-layer": "boundary-layer",
    "paper": "published gains",
    "start": "starting gains",
    "base": "starting gains",
    "untuned": "the untuned PID",
    "tuned": "tuned gains",
    "policy": "RL policy",
}
