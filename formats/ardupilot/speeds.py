"""Changes of speed in a mission, and the conditions that hold them back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

from ...errors import GaingymError, Interval
from ...sim.fixed_wing.mission import UNCHANGED, Step
from .commands import AIRSPEED, DEFAULT_SPEED, GROUND_SPEED, WAIT_SECONDS
from .mission_rows import MissionRow

_RESET = -1.0  # as a speed in a step: back to cruise, or to no least ground speed
_SPEED = Interval(0, 1000)  # m/s
_WAIT = Interval(0, 1e9)  # s or m


def is_allowed(airspeed: float, settings: Mapping[str, float]) -> bool:
    return settings["AIRSPEED_MIN"] <= airspeed <= settings["AIRSPEED_MAX"]


def is_ignored(row: MissionRow, settings: Mapping[str, float]) -> bool:
    """Whether a row asks for an airspeed outside the limits."""
    return row.p1 == AIRSPEED and row.p2 > 0 and not is_allowed(row.p2, settings)


class SpeedChange(NamedTuple):
    """What a DO_CHANGE_SPEED sets. 0 changes nothing."""

    airspeed: float = 0.0
    min_ground_speed: float = 0.0
    throttle: float = 0.0

    def then(self, later: Self) -> "SpeedChange":
        """The change that this one and a later one make together."""
        return SpeedChange(
            airspeed=later.airspeed or self.airspeed,
            min_ground_speed=later.min_ground_speed or self.min_ground_speed,
            throttle=later.throttle or self.throttle,
        )


def _change_in(row: MissionRow, settings: Mapping[str, float]) -> SpeedChange:
    """The change in a DO_CHANGE_SPEED: p1 is the kind of speed, p2 the speed, p3 a throttle (%)."""
    if row.p1 not in (AIRSPEED, GROUND_SPEED):
        raise GaingymError(
            f"a change of speed of type {row.p1:g} is not supported; use 0, an airspeed"
        )
    speed = _SPEED.check("the speed", max(row.p2, 0.0))
    if row.p1 == GROUND_SPEED:
        if row.p2 in (0, DEFAULT_SPEED):
            return SpeedChange(min_ground_speed=_RESET)
        return SpeedChange(min_ground_speed=speed)
    if row.p2 == DEFAULT_SPEED or is_allowed(speed, settings):
        return SpeedChange(airspeed=speed or _RESET)
    if 0 < row.p3 <= 100:  # the throttle counts only where the speed does not
        return SpeedChange(throttle=row.p3)
    return SpeedChange()


def _or_unchanged(speed: float | None) -> float:
    return UNCHANGED if speed is None else speed


class Speeds(NamedTuple):
    """What the next step is to be flown with.

    A speed is None after a change that was held back: only the flight shows whether that came.
    """

    airspeed: float | None = 0.0
    min_ground_speed: float | None = 0.0
    throttle: float = 0.0
    wait_seconds: float = 0.0
    wait_distance: float = 0.0
    late: SpeedChange = SpeedChange()  # what comes after the wait
    waits_again: bool = False  # whether a second condition has followed

    def waiting(self, row: MissionRow) -> Self:
        """The speeds after a condition, which holds later changes back."""
        amount = _WAIT.check("the condition's delay or distance", max(row.p1, 0.0))
        if any(self.late) or self.wait_distance:
            return self._replace(waits_again=True)
        if row.command == WAIT_SECONDS:
            return self._replace(wait_seconds=self.wait_seconds + amount)
        return self._replace(wait_distance=max(amount, 1.0))

    def changed(self, row: MissionRow, settings: Mapping[str, float]) -> Self:
        """The speeds after a DO_CHANGE_SPEED."""
        change = _change_in(row, settings)
        if self.waits_again:
            raise GaingymError(
                "this change of speed waits for a second condition on one leg, which is not "
                "supported; put a waypoint between the two"
            )
        if self.wait_seconds or self.wait_distance:
            return self._replace(late=self.late.then(change))
        airspeed = self.airspeed
        least = self.min_ground_speed
        at_cruise = airspeed is not None and not is_allowed(airspeed, settings)
        # An ignored speed stays in the step, since stored runs know their mission by its steps.
        if change.airspeed or (at_cruise and is_ignored(row, settings)):
            airspeed = max(row.p2, 0.0)
        if change.min_ground_speed:
            least = change.min_ground_speed
            if not settings.get("MIN_GROUNDSPEED"):
                least = max(least, 0.0)
        throttle = change.throttle or self.throttle
        return self._replace(airspeed=airspeed, min_ground_speed=least, throttle=throttle)

    def at_cruise(self, settings: Mapping[str, float]) -> Self:
        """The speeds for a landing or a return, which ends a change of airspeed."""
        asked = self.airspeed
        late = self.late._replace(airspeed=0.0)
        if asked is None or (is_allowed(asked, settings) and asked != settings["AIRSPEED_CRUISE"]):
            asked = 0.0
        return self._replace(airspeed=asked, late=late)

    def without_waiting(self) -> "Speeds":
        """The speeds without any condition, or any change that it holds back."""
        return Speeds(self.airspeed, self.min_ground_speed, self.throttle)

    def applied_to(self, step: Step) -> Step:
        """The step, flown with these speeds."""
        if any(self.late):
            step = replace(step, wait_seconds=self.wait_seconds, wait_distance=self.wait_distance)
        return replace(
            step,
            airspeed=_or_unchanged(self.airspeed),
            min_ground_speed=_or_unchanged(self.min_ground_speed),
            throttle=self.throttle,
            late_airspeed=self.late.airspeed,
            late_min_ground_speed=self.late.min_ground_speed,
            late_throttle=self.late.throttle,
        )

    def after_a_step(self) -> "Speeds":
        """The speeds that last beyond a step. Its throttle and its conditions end with it."""
        return Speeds(
            airspeed=None if self.late.airspeed else self.airspeed,
            min_ground_speed=None if self.late.min_ground_speed else self.min_ground_speed,
        )
