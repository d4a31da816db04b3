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
    """A built-in task.

    Attributes:
        name_in_id: what follows "gaingym/" in its Gymnasium id.
        builder: the module:function that makes it, within gaingym.sim.
        step_limit: the id's `max_episode_steps`.
    """

    name_in_id: str
    builder: str
    summary: str
    step_limit: int | None = None


_PLANT_V0 = "euler_lagrange.builtin:build"
_PLANT_V1 = "euler_lagrange.builtin:build_v1"
_V0_OF_PLANT = "the first version: no delay, and a base PID without margins"
TASKS = {
    "arduplane-faults-v1": Entry(
        "ArduPlaneFaults-v1",
        "arduplane.task:with_faults_v1",
        "ArduPlane 4.7 with weakened surfaces, a shifted load and ice",
        711,
    ),
    "two-link-arm-v1": Entry(
        "TwoLinkArm-v1", _PLANT_V1, "a vertical two-link arm that picks up a payload", 100
    ),
    "puma560-v1": Entry(
        "Puma560-v1", _PLANT_V1, "the six-joint Puma 560 arm, picking up a payload", 105
    ),
    "ship-v1": Entry("Ship-v1", _PLANT_V1, "CyberShip II on a slalom, in wind and waves", 100),
    "rov-v1": Entry(
        "Rov-v1", _PLANT_V1, "BlueROV2 Heavy in six degrees of freedom, in a current", 100
    ),
    "quadrotor-v1": Entry(
        "Quadrotor-v1",
        _PLANT_V1,
        "Crazyflie 2: height and attitude only, as the law needs full actuation",
        100,
    ),
    "rover-v1": Entry(
        "Rover-v1", _PLANT_V1, "a differential-drive rover that takes on a load", 100
    ),
    "fixed-wing": Entry(
        "FixedWing-v0",
        "fixed_wing.task:whole_flight",
        "take-off to landing, with a mass change, wind and gusts",
    ),
    "fixed-wing-paper": Entry(
        "FixedWingPaper-v0",
        "fixed_wing.task:paper_experiment",
        "the paper's mass change, in a calm orbit",
    ),
    "arduplane": Entry(
        "ArduPlane-v0",
        "arduplane.task:healthy",
        "ArduPlane 4.7 on random circuits, with delay and gusts",
    ),
    "quadrotor-position": Entry(
        "QuadrotorPosition-v0",
        "euler_lagrange.cascade_task:build",
        "Crazyflie 2 on a figure of eight, in wind, with a payload",
    ),
    "arduplane-faults": Entry(
        "ArduPlaneFaults-v0",
        "arduplane.task:with_faults",
        "the first version: base PID is the aircraft's own, untuned",
    ),
    "two-link-arm": Entry("TwoLinkArm-v0", _PLANT_V0, _V0_OF_PLANT),
    "puma560": Entry("Puma560-v0", _PLANT_V0, _V0_OF_PLANT),
    "ship": Entry("Ship-v0", _PLANT_V0, _V0_OF_PLANT),
    "rov": Entry("Rov-v0", _PLANT_V0, _V0_OF_PLANT),
    "quadrotor": Entry("Quadrotor-v0", _PLANT_V0, _V0_OF_PLANT),
    "rover": Entry("Rover-v0", _PLANT_V0, _V0_OF_PLANT),
}
V1_TASKS = tuple(name for name in TASKS if name.endswith("-v1"))


def users_env_id(task_name: str) -> str:
    """The Gymnasium id of a task that a user registers under this name."""
    words = task_name.replace("_", "-").split("-")
    capitalised = "".join(word[:1].upper() + word[1:] for word in words)
    return f"gaingym/{capitalised}-v0"


def env_id(task_name: str) -> str:
    """The Gymnasium id of a task, built in or not."""
    if task_name in TASKS:
        return f"gaingym/{TASKS[task_name].name_in_id}"
    return users_env_id(task_name)


def register_env(name: str, locator: str, step_limit: int | None = None) -> None:
    """Register an id with Gymnasium. `locator` finds its task again, in any process."""
    gymnasium.registry.pop(name, None)
    gymnasium.register(
        name,
        entry_point="gaingym.envs.env:GainEnv",
        vector_entry_point="gaingym.envs.vector:GainVectorEnv",
        max_episode_steps=step_limit,
        kwargs={"task": locator},
    )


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
