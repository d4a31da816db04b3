"""One row of a mission as a step, in metres from home."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...controllers.autopilots.state import LAND, LOITER, TAKE_OFF, WAYPOINT
from ...errors import GaingymError, Interval
from ...sim.fixed_wing.mission import FOR_EVER, HERE, RETURN_HEIGHT, Step
from .commands import (
    FLOWN,
    LAND_COMMAND,
    LOITER_FOR_EVER,
    LOITER_TIME,
    LOITER_TO_HEIGHT,
    LOITER_TURNS,
    RETURN,
    TAKE_OFF_COMMAND,
    WAYPOINT_COMMAND,
)
from .mission_rows import MissionRow

_LOITERS = (LOITER_FOR_EVER, LOITER_TURNS, LOITER_TIME, LOITER_TO_HEIGHT)
_ABOVE_SEA = (0, 5)
_ABOVE_HOME = (3, 6)
ABOVE_TERRAIN = (10, 11)
METRES_PER_DEGREE = 111_318.845  # on ArduPilot's sphere
_FARTHEST = 1e6  # m


class Chart:
    """Turns a row's position into metres from home."""

    def __init__(self, home: MissionRow | None, items: list[MissionRow]) -> None:
        placed = [
            row for row in items if row.command in FLOWN and row.command != RETURN and row.has_place
        ]
        landings = [row for row in placed if row.command == LAND_COMMAND]
        self.home = home if home and home.has_place else None
        # Without a home, the runway is where the mission lands, or else its first position.
        self.origin = self.home or next(iter(landings or placed), None)

    def position(self, row: MissionRow) -> tuple[float, float]:
        """A row's metres north and east of home, or HERE if it gives no place."""
        if self.origin is None or not row.has_place:
            return HERE, HERE
        Interval(-90, 90).check("the latitude", row.latitude)
        Interval(-180, 180).check("the longitude", row.longitude)
        north = (row.latitude - self.origin.latitude) * METRES_PER_DEGREE
        degrees_east = (row.longitude - self.origin.longitude + 180) % 360 - 180
        east = degrees_east * METRES_PER_DEGREE * math.cos(math.radians(self.origin.latitude))
        if math.hypot(north, east) > _FARTHEST:
            raise GaingymError(
                f"this point is {math.hypot(north, east) / 1000:,.0f} km from home; the limit is "
                f"{_FARTHEST / 1000:,.0f} km. Check its place, and that of home"
            )
        # Files hold about a centimetre.
        return round(north, 1), round(east, 1)

    def height(self, row: MissionRow) -> float:
        """A row's metres above home, or HERE if it gives no height."""
        if not (row.has_place or row.altitude):
            return HERE
        if row.frame not in (*_ABOVE_SEA, *_ABOVE_HOME, *ABOVE_TERRAIN):
            raise GaingymError(
                f"frame {row.frame} is not supported for a position; use frame 3, above home"
            )
        height = row.altitude
        if height == 0 and row.command in _LOITERS and row.frame not in _ABOVE_SEA:
            return HERE
        if row.frame in _ABOVE_SEA:
            if self.home is None:
                raise GaingymError(
                    "this altitude is above sea level, but the file has no home to say how high "
                    "the ground is; add a home, or give it above home (frame 3)"
                )
            height -= self.home.altitude
        if height <= 0:
            raise GaingymError(
                f"this point is {height:g} m above home, so it leads into the ground, which is "
                "flat at 0 m here; raise it"
            )
        return Interval(-1e5, 1e5).check("the height", height)

    def landing_height(self, row: MissionRow) -> float:
        """A landing's metres above home, or 0 where the file does not tell."""
        if row.frame in ABOVE_TERRAIN:
            return 0.0
        if row.frame not in _ABOVE_SEA:
            return row.altitude
        if self.home and row.altitude:
            return row.altitude - self.home.altitude
        return 0.0


def _loiter(row: MissionRow, step: Step) -> Step:
    signed_radius = row.p2 if row.command == LOITER_TO_HEIGHT else row.p3
    radius = Interval(0, 1e5).check("the radius", abs(signed_radius))
    step = replace(
        step, kind=LOITER, direction=-1 if signed_radius < 0 else 1, tangent_exit=row.p4 == 1
    )
    if row.command == LOITER_TIME:  # ArduPlane keeps only the sign of its radius
        return replace(step, seconds=Interval(0, 65535).check("the loiter time", row.p1))
    if radius > 1:
        step = replace(step, radius=radius)
    if row.command == LOITER_TURNS:
        return replace(step, turns=Interval(0, 255).check("the number of turns", row.p1))
    if row.command == LOITER_TO_HEIGHT:
        return replace(step, until_height=True)
    return replace(step, seconds=FOR_EVER)


def step_of(row: MissionRow, chart: Chart) -> Step:
    """The step of any command that is flown, but a return."""
    if row.command == TAKE_OFF_COMMAND:
        height = chart.height(row)
        if math.isnan(height):
            raise GaingymError("this take-off has no altitude; give it the height to climb to")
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


def return_step(row: MissionRow, settings: Mapping[str, float], then_lands: bool) -> Step:
    """The step of a return to launch: a loiter over home."""
    step = Step(LOITER, 0.0, 0.0, RETURN_HEIGHT, row.number)
    radius = settings.get("RTL_RADIUS", 0.0)
    if radius:
        step = replace(step, direction=math.copysign(1.0, radius))
    if abs(radius) > 1:
        step = replace(step, radius=abs(radius))
    if then_lands:
        return replace(step, returning=True, until_height=True, tangent_exit=True)
    return replace(step, seconds=FOR_EVER)
