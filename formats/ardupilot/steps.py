"""One row of a mission as a step, in metres from home."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...controllers.autopilots.state import LAND, LOITER, TAKE_OFF, WAYPOINT
from ...errors import GaingymError, Interval
from ...sim.fixed_wing.mission import FOR_EVER, HERE, RETURN_HEIGHT, Step
from .commands import (
    FLOWN,
    HOME_FRAMES,
    LAND_COMMAND,
    LOITER_FOR_EVER,
    LOITER_TIME,
    LOITER_TO_HEIGHT,
    LOITER_TURNS,
    RETURN,
    SEA_FRAMES,
    TAKE_OFF_COMMAND,
    TERRAIN_FRAMES,
    WAYPOINT_COMMAND,
)
from .mission_rows import MissionRow

_LOITERS = (LOITER_FOR_EVER, LOITER_TURNS, LOITER_TIME, LOITER_TO_HEIGHT)
METRES_PER_DEGREE = 111_318.845  # on ArduPilot's sphere
_FARTHEST = 1e6  # m
_HEIGHT = Interval(-1e5, 1e5)  # m
_RADIUS = Interval(0, 1e5)  # m
_LOITER_SECONDS = Interval(0, 65535)
_TURNS = Interval(0, 255)
_TAKE_OFF_PITCH = Interval(0, 89)  # deg
_USUAL_TAKE_OFF_PITCH = 4  # deg, where the row gives none
_LONGEST_REACH = 255  # m, of a waypoint's acceptance radius and of its pass-by distance


class HomeMap:
    """Turns a row's latitude, longitude and altitude into metres from home."""

    def __init__(self, home: MissionRow | None, items: list[MissionRow]) -> None:
        placed = [
            row for row in items if row.command in FLOWN and row.command != RETURN and row.has_place
        ]
        landings = [row for row in placed if row.command == LAND_COMMAND]
        self.home = home if home and home.has_place else None
        # Without a home, the runway is where the mission lands, or else its first position.
        self.origin = self.home or next(iter(landings or placed), None)

    def place(self, row: MissionRow) -> tuple[float, float]:
        """A row's metres north and east of home, or HERE if it gives no place."""
        if self.origin is None or not row.has_place:
            return HERE, HERE
        Interval(-90, 90).check("the latitude", row.latitude)
        Interval(-180, 180).check("the longitude", row.longitude)
        north = (row.latitude - self.origin.latitude) * METRES_PER_DEGREE
        degrees_east = (row.longitude - self.origin.longitude + 180) % 360 - 180
        east = degrees_east * METRES_PER_DEGREE * math.cos(math.radians(self.origin.latitude))
        distance = math.hypot(north, east)
        if distance > _FARTHEST:
            raise GaingymError(
                f"this point is {distance / 1000:,.0f} km from home; the limit is "
                f"{_FARTHEST / 1000:,.0f} km. Check its place, and that of home"
            )
        # Files are exact to about a centimetre, so further digits are only their rounding.
        return round(north, 1), round(east, 1)

    def height(self, row: MissionRow) -> float:
        """A row's metres above home, or HERE if it gives no height."""
        if not (row.has_place or row.altitude):
            return HERE
        if row.frame not in (*SEA_FRAMES, *HOME_FRAMES, *TERRAIN_FRAMES):
            raise GaingymError(
                f"frame {row.frame} is not supported for a position; use frame 3, above home"
            )
        height = row.altitude
        if height == 0 and row.command in _LOITERS and row.frame not in SEA_FRAMES:
            return HERE
        if row.frame in SEA_FRAMES:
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
        return _HEIGHT.check("the height", height)

    def landing_height(self, row: MissionRow) -> float:
        """A landing's metres above home, or 0 where the file does not tell."""
        if row.frame in TERRAIN_FRAMES:
            return 0.0
        if row.frame not in SEA_FRAMES:
            return row.altitude
        if self.home and row.altitude:
            return row.altitude - self.home.altitude
        return 0.0


def _loiter(row: MissionRow, step: Step) -> Step:
    """The step as the loiter that the row asks for. A negative radius turns to the left."""
    signed_radius = row.p2 if row.command == LOITER_TO_HEIGHT else row.p3
    radius = _RADIUS.check("the radius", abs(signed_radius))
    direction = -1 if signed_radius < 0 else 1
    step = replace(step, kind=LOITER, direction=direction, tangent_exit=row.p4 == 1)
    if row.command == LOITER_TIME:  # ArduPlane keeps only the sign of its radius
        return replace(step, seconds=_LOITER_SECONDS.check("the loiter time", row.p1))
    if radius > 1:  # ±1 gives only the direction
        step = replace(step, radius=radius)
    if row.command == LOITER_TURNS:
        return replace(step, turns=_TURNS.check("the number of turns", row.p1))
    if row.command == LOITER_TO_HEIGHT:
        return replace(step, until_height=True)
    return replace(step, seconds=FOR_EVER)


def _reach(metres: float) -> float:
    return min(max(metres, 0), _LONGEST_REACH)


def step_of(row: MissionRow, home_map: HomeMap) -> Step:
    """The step of any command that is flown, but a return."""
    if row.command == TAKE_OFF_COMMAND:
        height = home_map.height(row)
        if math.isnan(height):
            raise GaingymError("this take-off has no altitude; give it the height to climb to")
        asked_pitch = row.p1 if row.p1 > 0 else _USUAL_TAKE_OFF_PITCH
        pitch = _TAKE_OFF_PITCH.check("the pitch", asked_pitch)
        return Step(TAKE_OFF, height=height, number=row.number, pitch=pitch)
    north, east = home_map.place(row)
    if row.command == LAND_COMMAND:
        return Step(LAND, north, east, height=0.0, number=row.number)
    step = Step(WAYPOINT, north, east, home_map.height(row), row.number)
    if row.command == WAYPOINT_COMMAND:
        return replace(step, acceptance=_reach(row.p2), pass_by=_reach(row.p3))
    return _loiter(row, step)


def return_step(row: MissionRow, settings: Mapping[str, float], then_lands: bool) -> Step:
    """The step of a return to launch: a loiter over home."""
    step = Step(LOITER, north=0.0, east=0.0, height=RETURN_HEIGHT, number=row.number)
    radius = settings.get("RTL_RADIUS", 0.0)
    if radius:
        step = replace(step, direction=math.copysign(1.0, radius))
    if abs(radius) > 1:
        step = replace(step, radius=abs(radius))
    if then_lands:
        return replace(step, returning=True, until_height=True, tangent_exit=True)
    return replace(step, seconds=FOR_EVER)
