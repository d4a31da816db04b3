"""Turns a mission file's commands into the steps that ArduPlane would fly."""

import math
from collections import Counter
from dataclasses import replace

from ...controllers.autopilots.state import LAND, LOITER, TAKE_OFF, WAYPOINT
from ...errors import GaingymError, Interval
from ...notes import note
from ...sim.fixed_wing.mission import FOR_EVER, HERE, RETURN_HEIGHT, Mission, Step
from ..files import PathLike, errors_in
from .mission_rows import MAX_ITEMS, WAYPOINT_COMMAND, MissionRow, read_rows

LOITER_FOR_EVER, LOITER_TURNS, LOITER_TIME, RETURN, LAND_COMMAND, TAKE_OFF_COMMAND = range(17, 23)
LOITER_TO_HEIGHT, DELAY, JUMP, CHANGE_SPEED = 31, 93, 177, 178
_FLOWN = {WAYPOINT_COMMAND, *range(17, 23), LOITER_TO_HEIGHT}
# MAVLink commands that leave the flight as it is.
_HARMLESS = {
    *(112, 114),  # conditions, which delay only other such commands
    *(181, 182, 183, 184, 211, 42600),  # relays, servos, grippers and winches
    *(188, 189),  # markers of the return path and the landing
    *range(195, 207),  # regions of interest, cameras and mounts
    *(214, 215, 530, 531, 532, 534, 1000, 1001, 2000, 2001, 2003, 2500, 2501),  # more of those
    207,  # the fence
}
_KNOWN_UNSUPPORTED = {
    30: "continue and change altitude",
    82: "spline waypoint",
    83: "altitude wait",
    84: "VTOL take-off",
    85: "VTOL landing",
    DELAY: "delay in flight",
    179: "set home",
    208: "parachute",
    210: "inverted flight",
    3000: "VTOL transition",
}
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
_METRES_PER_DEGREE = 111_318.845  # on ArduPilot's sphere
_FARTHEST = 1e6  # m
_MAX_STEPS = 10 * MAX_ITEMS  # with jumps unrolled


class _Map:
    """Turns a row's position into metres from home."""

    def __init__(self, home: MissionRow | None, items: list[MissionRow]) -> None:
        placed = [
            row
            for row in items
            if row.command in _FLOWN and row.command != RETURN and (row.latitude or row.longitude)
        ]
        self.home = home if home and (home.latitude or home.longitude) else None
        # Without a home, the runway is where the mission lands, or else its first position.
        self.origin = self.home or next(
            (row for row in placed if row.command == LAND_COMMAND), placed[0] if placed else None
        )

    def position(self, row: MissionRow) -> tuple[float, float]:
        if self.origin is None or not (row.latitude or row.longitude):
            return HERE, HERE
        Interval(-90, 90).check("the latitude", row.latitude)
        Interval(-180, 180).check("the longitude", row.longitude)
        north = (row.latitude - self.origin.latitude) * _METRES_PER_DEGREE
        degrees_east = (row.longitude - self.origin.longitude + 180) % 360 - 180
        east = degrees_east * _METRES_PER_DEGREE * math.cos(math.radians(self.origin.latitude))
        if math.hypot(north, east) > _FARTHEST:
            raise GaingymError(
                f"this point is {math.hypot(north, east) / 1000:,.0f} km from home; the limit is "
                f"{_FARTHEST / 1000:,.0f} km"
            )
        # Files hold about a centimetre.
        return round(north, 1), round(east, 1)

    def height(self, row: MissionRow) -> float:
        if not (row.latitude or row.longitude or row.altitude):
            return HERE
        if row.frame not in (*_ABOVE_SEA, *_ABOVE_HOME, *_ABOVE_TERRAIN):
            raise GaingymError(f"frame {row.frame} is not supported for a position")
        height = row.altitude
        if row.frame in _ABOVE_SEA:
            if self.home is None:
                raise GaingymError(
                    "this altitude is above sea level, but the file has no home to say how high "
                    "the ground is"
                )
            height -= self.home.altitude
        if height <= 0 and row.command != LAND_COMMAND:
            raise GaingymError(
                f"this point is {height:g} m above home, and the simulated ground is flat at 0 m"
            )
        return Interval(-1e5, 1e5).check("the height", height)


def _loiter(row: MissionRow, step: Step) -> Step:
    signed_radius = row.p2 if row.command == LOITER_TO_HEIGHT else row.p3
    radius = Interval(0, 1e5).check("the radius", abs(signed_radius))
    step = replace(
        step, kind=LOITER, direction=-1 if signed_radius < 0 else 1, tangent_exit=row.p4 == 1
    )
    if row.command == LOITER_TIME:  # ArduPlane keeps only the sign of its radius
        return replace(step, seconds=Interval(0, 65535).check("the loiter time", row.p1))
    step = replace(step, radius=radius if radius > 1 else 0.0)
    if row.command == LOITER_TURNS:
        return replace(step, turns=Interval(0, 255).check("the number of turns", row.p1))
    return (
        replace(step, until_height=True)
        if row.command == LOITER_TO_HEIGHT
        else replace(step, seconds=FOR_EVER)
    )


def _step(row: MissionRow, chart: _Map) -> Step:
    if row.command == RETURN:
        return Step(LOITER, 0.0, 0.0, RETURN_HEIGHT, row.number, seconds=FOR_EVER)
    if row.command == TAKE_OFF_COMMAND:
        height = chart.height(row)
        if math.isnan(height):
            raise GaingymError("this take-off has no altitude")
        return Step(
            TAKE_OFF,
            height=height,
            number=row.number,
            pitch=Interval(0, 89).check("the pitch", row.p1 if row.p1 > 0 else 4),
        )
    if row.command == LAND_COMMAND:
        return Step(LAND, *chart.position(row), 0.0, row.number)
    step = Step(WAYPOINT, *chart.position(row), chart.height(row), row.number)
    if row.command == WAYPOINT_COMMAND:
        return replace(step, acceptance=min(max(row.p2, 0), 255), pass_by=min(max(row.p3, 0), 255))
    return _loiter(row, step)


def _changed_speeds(row: MissionRow, speeds: tuple[float, float]) -> tuple[float, float]:
    """The airspeed and the least ground speed; 0 is the default."""
    if row.p1 not in (0, 1):
        raise GaingymError(f"a change of speed of type {row.p1:g} is not supported")
    if row.p2 <= 0 and row.p2 != -2:
        return speeds
    speed = Interval(0, 1000).check("the speed", max(row.p2, 0.0))
    return (speed, speeds[1]) if row.p1 == 0 else (speeds[0], speed)


class _Walk:
    """Follows the jumps, as the autopilot would, until the mission ends or repeats itself."""

    def __init__(self, path: PathLike, rows: list[MissionRow], chart: _Map) -> None:
        self.path, self.rows, self.chart = path, rows, chart
        self.positions = {row.number: position for position, row in reversed(list(enumerate(rows)))}
        self.steps: list[Step] = []
        self.visited: set[int] = set()
        self.skipped: set[int] = set()  # commands
        self.jumps_taken: Counter[int] = Counter()
        self.speeds = (0.0, 0.0)
        # How many steps there were at each earlier visit, since a finite jump was last used up.
        self.seen: dict[tuple[int, tuple[float, float]], int] = {}

    def mission(self) -> Mission:
        position = 0
        for _ in range(_MAX_STEPS):
            if position >= len(self.rows):
                return Mission(self.steps)
            with errors_in(f"{self.path}, {self.rows[position].place}"):
                if (earlier := self.seen.get((position, self.speeds))) is not None:
                    if earlier == len(self.steps):
                        raise GaingymError(
                            "the mission jumps back here for ever without flying anything"
                        )
                    if any(step.kind == TAKE_OFF for step in self.steps[earlier:]):
                        raise GaingymError(
                            "the mission jumps back to its take-off; jump to the item after it"
                        )
                    return Mission(self.steps, earlier)
                self.seen[position, self.speeds] = len(self.steps)
                self.visited.add(position)
                position = self._follow(position)
        raise GaingymError(
            f"{self.path}: its jumps repeat more than {_MAX_STEPS:,} items; use −1 for a loop "
            "without end"
        )

    def _follow(self, position: int) -> int:
        row = self.rows[position]
        if row.command == JUMP and (row.p2 == -1 or self.jumps_taken[position] < row.p2):
            if row.p1 not in self.positions:
                raise GaingymError(f"this jumps to item {row.p1:g}, which is not in the mission")
            if row.p2 != -1:
                self.jumps_taken[position] += 1
                self.seen.clear()
            return self.positions[int(row.p1)]
        if row.command == CHANGE_SPEED:
            self.speeds = _changed_speeds(row, self.speeds)
        elif row.command in _FLOWN:
            step = _step(row, self.chart)
            if step.kind == TAKE_OFF and self.steps:
                raise GaingymError("a take-off in mid-flight is not supported")
            if step.kind == LAND and not self.steps:
                raise GaingymError("the mission lands before it has flown anywhere")
            self.steps.append(
                replace(step, airspeed=self.speeds[0], min_ground_speed=self.speeds[1])
            )
            if step.kind == LAND or step.seconds == FOR_EVER:
                return len(self.rows)
        elif row.command in _HARMLESS or (row.command == DELAY and not self.steps):
            self.skipped.add(row.command)
        elif row.command != JUMP:
            name = _KNOWN_UNSUPPORTED.get(row.command)
            raise GaingymError(
                f"command {row.command} "
                + (f"({name}) affects the flight" if name else "may affect the flight")
                + " and is not supported"
            )
        return position + 1

    def remarks(self) -> list[str]:
        reached = [self.rows[position] for position in sorted(self.visited)]
        flown = [row for row in reached if row.command in _FLOWN]
        skipped = sorted(self.skipped)
        unreached = len(self.rows) - len(reached)
        cases = (
            (
                skipped,
                f"skipped commands that do not affect the flight: {', '.join(map(str, skipped))}",
            ),
            (unreached, f"{unreached} of its items are never reached"),
            (
                self.chart.home is None,
                "it has no home, so home is its landing point, or else its first position",
            ),
            (
                any(row.frame in _ABOVE_TERRAIN for row in flown),
                "heights above terrain are taken as above home, since the ground is flat",
            ),
            (
                any(row.command == CHANGE_SPEED and row.p3 > 0 for row in reached),
                "the throttle in a change of speed is not modelled",
            ),
        )
        return [remark for applies, remark in cases if applies]


def read_mission(path: PathLike) -> Mission:
    home, rows = read_rows(path)
    walk = _Walk(path, rows, _Map(home, rows))
    mission = walk.mission()
    if not mission.steps:
        raise GaingymError(f"{path}: the mission has nothing to fly")
    if remarks := walk.remarks():
        note(f"{path}: {'; '.join(remarks)}")
    return mission
