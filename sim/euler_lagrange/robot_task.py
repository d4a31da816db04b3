"""Makes a task of a robot file. Whatever the user leaves out is sized from the robot itself."""

import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from ...errors import GaingymError, GaingymWarning
from ...plants.euler_lagrange.waypoints import Waypoints
from ...plants.robots.code import RobotCode
from ...plants.robots.model import Robot
from ...plants.robots.released import ReleasedRobot
from ...plants.robots.remarks import remarks_in
from ..cost.divisors import totals_of
from ..cost.score import COMPLETED
from ..defaults import Defaults
from ..scenario import REFERENCE_SEEDS, span
from .gains import Pid
from .rigid_guess import rigid_guess
from .robot_draft import CLEARLY_BETTER, Draft, draft_at, usual_draft
from .robot_reference import check_ranges, speed_cautions, strength_cautions, table_of
from .settings import PlantSettings
from .task import MAX_TICKS, EulerLagrangeTask
from .users_task import users_task
from .wrapping import wrap_cautions

_SHORT_STEPS = (0.001, 0.0005, 0.00025, 0.000125, 0.0000625)  # s
_HELD = 0.7  # of the tracking check's limit; four episodes do not show the worst one
_STIFF_ENOUGH = 0.3  # a sag at which a shorter step has nothing left to mend


@dataclass(frozen=True, kw_only=True, eq=False)
class RobotTask(EulerLagrangeTask):
    """The task of a robot file."""

    reference_cautions: tuple[str, ...] = ()

    defaults: ClassVar[Defaults] = Defaults(trials=400)  # MuJoCo takes several times as long

    @property
    def robot(self) -> Robot:
        code = self.plant.code
        assert isinstance(code, RobotCode)
        return code.robot

    @property
    def cautions(self) -> tuple[str, ...]:
        return (*self.robot.cautions, *self.reference_cautions)

    def with_waypoints(self, waypoints: Waypoints) -> Self:
        check_ranges(self.robot, self.plant.axes, waypoints.positions, "the reference")
        return super().with_waypoints(waypoints)

    def tracking_under_pid(self) -> float:
        """The worst mean error of four hard episodes, as a share of the tracking check's limit."""
        lightest, heaviest = span(self.scenario["payload"])
        delay = min(span(self.scenario["delay"]).high + self.delay_margin, self.longest_delay)
        loaded = {"payload": heaviest}
        delayed = {"payload": lightest, "delay": delay}
        cases = [loaded, loaded, loaded, delayed]
        scenarios = [
            self.draw_from({**self.scenario, **case}, seed)
            for case, seed in zip(cases, REFERENCE_SEEDS, strict=False)
        ]
        scores = self._scores_under_pid(scenarios)
        errors = totals_of(scores, "error", self.plant.count) / scores["scored_ticks"][:, None]
        if not (scores["outcome"] == COMPLETED).all():
            return math.inf
        return float((errors / self.tolerances.errors).max())


def _task_of(name: str, settings: PlantSettings, draft: Draft) -> RobotTask:
    def guess() -> Pid:
        if not draft.guess:
            raise GaingymError(
                "no PID that we tried holds it along the reference. A passive joint may be "
                "unstable there, like the pole on a cart: give it an actuator or a spring, or "
                "remove it. To try gains of your own, set pid"
            )
        return draft.guess

    per_axis = replace(settings, per_axis=True)
    return users_task(RobotTask, name, per_axis, draft.plant, draft.scenario, guess)


class _Flown(NamedTuple):
    """A draft, and how well its guessed PID held the robot."""

    draft: Draft
    error: float = 0.0  # as `tracking_under_pid` gives it


def _flown(draft: Draft, settings: PlantSettings) -> _Flown:
    if not draft.guess:
        return _Flown(draft, math.inf)
    task = _task_of("", replace(settings, pid=None), draft)
    return _Flown(draft, task.tracking_under_pid())


def _other_drafts(usual: Draft, settings: PlantSettings) -> Iterator[Draft]:
    """More drafts, by falling step. Stiffness can grow with 1/dt², so some step holds any robot."""
    robot = usual.samples.robot
    steps = [dt for dt in _SHORT_STEPS if usual.duration / MAX_TICKS < dt < usual.plant.dt]
    is_too_weak = any(strength_cautions(usual.samples, usual.spare, usual.plant))
    if settings.dt is not None or is_too_weak:
        steps = []
    shorter = (draft_at(robot, settings, dt) for dt in steps)
    for draft in itertools.chain([usual], shorter):
        guesses = [draft]
        if draft.samples.is_fully_actuated:
            guesses.append(draft.with_guess(rigid_guess(draft, settings.dead_time)))
        yield from (each for each in guesses if each is not usual)
        if min(each.sag for each in guesses) < _STIFF_ENOUGH:
            return


def _holding_draft(usual: Draft, settings: PlantSettings) -> _Flown:
    """The first draft whose PID holds the robot; or else the last that did clearly better."""
    best = _flown(usual, settings)
    others = _other_drafts(usual, settings)
    while best.error > _HELD:
        draft = next(others, None)  # only now, since making one takes long
        if draft is None:
            break
        other = _flown(draft, settings)
        if not best.draft.guess or other.error < max(_HELD, CLEARLY_BETTER * best.error):
            best = other
    return best


def _cautions(flown: _Flown, settings: PlantSettings) -> Iterator[str]:
    draft = flown.draft
    plant = draft.plant
    weak = list(strength_cautions(draft.samples, draft.spare, plant))
    yield from weak
    if plant.users_reference:
        table = table_of(plant, draft.duration)
        yield from speed_cautions(draft.samples, table, plant.axes)
        if table is not plant.users_reference:  # a file's wraps are named as it is read
            yield from wrap_cautions(table.times, table.positions, plant.axes)
    is_too_soft = min(flown.error, draft.sag) > 1
    if settings.pid is None and not weak and is_too_soft:
        yield (
            f"At a step of {plant.dt:g} s the guessed PID is too soft to follow the reference. Set "
            "a shorter dt or lag, or give light joints their motors' armature."
        )


def build(
    name: str, settings: PlantSettings, model: str, payload_body: str | None = None
) -> RobotTask:
    """Make the task of a robot. `model` is MJCF that names no other file."""
    is_released = remarks_in(model) is None  # an earlier release stored it, and left no remarks
    kind = ReleasedRobot if is_released else Robot
    robot = kind(model, payload_body)
    flown = _Flown(usual_draft(robot, settings))
    if not is_released and (settings.pid is None or settings.dt is None):
        flown = _holding_draft(flown.draft, settings)
    task = _task_of(name, settings, flown.draft)
    task = replace(
        task,
        summary=f"a robot in MuJoCo, with the payload on {task.robot.carrier_name}",
        reference_cautions=tuple(_cautions(flown, settings)),
    )
    for caution in task.cautions:
        warnings.warn(caution, GaingymWarning, stacklevel=2)
    return task
