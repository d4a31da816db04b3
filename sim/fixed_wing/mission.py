"""A mission: the items that the autopilot flies, in metres from home."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...controllers.autopilots.state import LAND, LOITER, NO_ITEM, TAKE_OFF, WAYPOINT, Item
from ...kernels.records import Records, dtype_of

MAX_DURATION = 36_000.0  # s
HERE = math.nan  # a position or a height: wherever the aircraft then is
UNCHANGED = math.nan
FOR_EVER = math.inf
RETURN_HEIGHT = -math.inf  # stands for RTL_ALTITUDE, which the autopilot's settings give
_USUAL_RADIUS = 60.0  # m, where WP_LOITER_RAD gives none


@dataclass(frozen=True)
class Step:
    """One item of a mission. It has the fields of the autopilot's `Item`, with defaults."""

    kind: int
    north: float = HERE
    east: float = HERE
    height: float = HERE
    number: int = 0
    airspeed: float = 0.0
    min_ground_speed: float = 0.0
    pitch: float = 0.0
    acceptance: float = 0.0
    pass_by: float = 0.0
    radius: float = 0.0
    direction: float = 0.0
    seconds: float = 0.0
    turns: float = 0.0
    until_height: bool = False
    tangent_exit: bool = False
    returning: bool = False
    throttle: float = 0.0
    wait_seconds: float = 0.0
    wait_distance: float = 0.0
    late_airspeed: float = 0.0
    late_min_ground_speed: float = 0.0
    late_throttle: float = 0.0

    def circle_radius(self, settings: Mapping[str, float]) -> float:
        """The radius of its loiter in m: its own, or else the autopilot's."""
        if self.radius:
            return self.radius
        usual = abs(settings["WP_LOITER_RAD"])
        return usual if usual > 1 else _USUAL_RADIUS


@dataclass(frozen=True)
class Mission:
    """The steps that are flown, in order, with any jumps unrolled."""

    steps: Sequence[Step]
    repeat_from: int | None = None  # index of the step that follows the last
    cautions: tuple[str, ...] = field(default=(), repr=False)  # where it is not flown as written

    @property
    def endless(self) -> bool:
        return self.repeat_from is not None or self.steps[-1].seconds == FOR_EVER

    def repeated(self) -> "Mission | None":
        """The mission round and round, without its landing. None if no circuit is left."""
        if self.endless:
            return self
        steps = [step for step in self.steps if step.kind != LAND]
        first = 1 if self.steps[0].kind == TAKE_OFF else 0
        placed = [step for step in steps[first:] if not math.isnan(step.north)]
        if len(placed) < 2:
            return None
        return Mission(steps, first)

    def items(self, settings: Mapping[str, float]) -> Records:
        """The records that the autopilot flies, with what its settings fill in."""
        layout = dtype_of(Item)
        last = NO_ITEM if self.repeat_from is None else self.repeat_from
        following = [*range(1, len(self.steps)), last]
        items = np.zeros(len(self.steps), layout)
        for name in layout.names or ():
            if name != "next":
                items[name] = [getattr(step, name) for step in self.steps]
        items["next"] = following
        wanted = settings["RTL_ALTITUDE"]
        items["height"][items["height"] == RETURN_HEIGHT] = wanted if wanted >= 0 else HERE
        without_radius = (items["kind"] == LOITER) & (items["radius"] == 0)
        if settings["WP_LOITER_RAD"] < 0:  # anticlockwise
            items["direction"][without_radius & (items["direction"] > 0)] = -1
        if abs(settings["WP_LOITER_RAD"]) <= 1:
            items["radius"][without_radius] = _USUAL_RADIUS
        ground_speeds = items["min_ground_speed"]
        ground_speeds[ground_speeds == 0] = settings.get("MIN_GROUNDSPEED", 0.0)
        return items

    def leaves_a_loiter_inwards(self, settings: Mapping[str, float]) -> bool:
        """Whether a loiter is followed by a point inside its circle."""
        flown = list(self.steps)
        if self.repeat_from is not None:
            flown.append(self.steps[self.repeat_from])
        for step, after in itertools.pairwise(flown):
            distance = math.hypot(after.north - step.north, after.east - step.east)
            if step.kind == LOITER and distance < step.circle_radius(settings):
                return True
        return False

    def estimate_seconds(self, settings: Mapping[str, float]) -> float:
        """Roughly how long one pass takes in calm air."""
        seconds = 0.0
        north = 0.0
        east = 0.0
        height = 0.0
        climb = min(settings["TECS_CLMB_MAX"], settings["TECS_SINK_MIN"])
        for step in self.steps:
            allowed = settings["AIRSPEED_MIN"] <= step.airspeed <= settings["AIRSPEED_MAX"]
            speed = step.airspeed if allowed else settings["AIRSPEED_CRUISE"]
            if not math.isnan(step.north):
                seconds += (math.hypot(step.north - north, step.east - east) + step.pass_by) / speed
                north = step.north
                east = step.east
            if step.kind == LOITER and step.seconds != FOR_EVER:
                lap = 2 * math.pi * step.circle_radius(settings) / speed
                seconds += step.seconds + (step.turns + 1) * lap
            if step.kind == TAKE_OFF:
                seconds += max(step.height - height, 0) / climb
                height = max(step.height, height)
            elif math.isfinite(step.height):
                if step.until_height:
                    seconds += abs(step.height - height) / climb
                height = step.height
        return seconds


# The mission on which the paper's firmware was measured.
PAPER_MISSION = Mission(
    [
        Step(TAKE_OFF, height=30, number=1, pitch=15),
        Step(WAYPOINT, 600, 0, 100, number=2),
        Step(LOITER, 800, 200, 100, number=3, seconds=120, direction=1),
        Step(WAYPOINT, 0, 400, 80, number=4),
        Step(WAYPOINT, -900, 400, 60, number=5),
        Step(WAYPOINT, -900, 0, 50, number=6),
        Step(LAND, 0, 0, 0, number=7),
    ]
)
