"""The task on which a run's gains can meet the firmware."""

from dataclasses import replace

from ..controllers.autopilots.state import TAKE_OFF
from ..errors import GaingymError
from ..formats.tasks import load_task
from ..notes import note
from ..sim.arduplane.task import ArduPlaneTask
from ..sim.fixed_wing.mission import PAPER_MISSION, Mission
from ..sim.fixed_wing.task import FixedWingTask, check_flyable
from ..sim.task import Task

REMEDY = "Tune the PID gains alone, as `gaingym tune arduplane` does"


def _on_current_autopilot(task: FixedWingTask) -> ArduPlaneTask:
    """The task `arduplane`, with the aircraft and the scenario of an older one.

    The older tasks score errors inside the autopilot, which a firmware does not report.
    """
    note(
        f"{task.name} models ArduPlane 4.1. Its gains are flown and predicted on the task "
        "arduplane instead, with the same airframe, mission and parameter file."
    )
    files = {"airframe": task.vehicle.name, **task.recipe.files}
    current = load_task("arduplane", **files)
    assert isinstance(current, ArduPlaneTask)
    own = {**task.recipe.scenario, **task.recipe.overrides}
    return current.refitted(mission=task.mission).with_scenario(own).with_cost(task.cost_function)


def _from_the_runway(task: ArduPlaneTask) -> ArduPlaneTask:
    """The task with a take-off before its mission."""
    note("The firmware cannot start in the air, so both sides first take off, to 30 m.")
    take_off = replace(PAPER_MISSION.steps[0], number=0)
    repeat_from = task.mission.repeat_from
    if repeat_from is not None:
        repeat_from += 1
    mission = Mission([take_off, *task.mission.steps], repeat_from)
    check_flyable(task.vehicle, mission)
    return replace(task, mission=mission)


def task_for_firmware(task: Task, controller: str) -> ArduPlaneTask:
    """The task that both sides fly. It refuses what stock ArduPlane cannot."""
    if not isinstance(task, FixedWingTask):
        raise GaingymError(f"ArduPlane flies fixed wings, and this run is of {task.name}")
    if controller != "pid":
        raise GaingymError(
            f"these gains are for the {controller} controller, an add-on that stock ArduPlane does "
            f"not have. {REMEDY}"
        )
    current = task if isinstance(task, ArduPlaneTask) else _on_current_autopilot(task)
    if any(step.returning for step in current.mission.steps):  # it is uploaded as a plain loiter
        steps = [replace(step, returning=False) for step in current.mission.steps]
        current = replace(current, mission=replace(current.mission, steps=steps))
    if current.mission.steps[0].kind != TAKE_OFF:
        return _from_the_runway(current)
    return current
