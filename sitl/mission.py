"""The mission that the firmware is given before a flight."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..controllers.autopilots.state import LAND, NO_ITEM, TAKE_OFF, WAYPOINT, Item
from ..formats.ardupilot import commands
from ..formats.ardupilot.commands import AIRSPEED, DEFAULT_SPEED, GROUND_SPEED, NO_CHANGE
from ..formats.ardupilot.steps import METRES_PER_DEGREE
from ..kernels.records import Records, view
from .process import HOME_LATITUDE, HOME_LONGITUDE

CommandValues = tuple[float, float, float, float]


class Command(NamedTuple):
    """One MAVLink mission item, with the index of our item that it belongs to."""

    index_of_item: int
    command: int
    values: CommandValues
    latitude: int = 0  # 10⁻⁷ degrees; 0 with the longitude is where the aircraft is
    longitude: int = 0
    height: float = 0.0  # m above home

    def index_after(self, items: Records) -> int:
        """The index of our item that is flown once this command is done.

        A command that is not flown is done while its item goes on.
        """
        if self.command in commands.FLOWN:
            return int(items["next"][self.index_of_item])
        return self.index_of_item


def _coordinates(north: float, east: float) -> tuple[int, int]:
    """The latitude and longitude, in 10⁻⁷ degrees, of a place given in metres from home."""
    if math.isnan(north):
        return 0, 0
    degrees_north = north / METRES_PER_DEGREE
    halfway_latitude = math.radians(HOME_LATITUDE + degrees_north / 2)
    degrees_east = east / (METRES_PER_DEGREE * math.cos(halfway_latitude))
    latitude = HOME_LATITUDE + degrees_north
    longitude = HOME_LONGITUDE + degrees_east
    return round(1e7 * latitude), round(1e7 * longitude)


def _navigation(item: Item) -> tuple[int, CommandValues]:
    """The command that flies an item, and its values."""
    if item.kind == TAKE_OFF:
        return commands.TAKE_OFF_COMMAND, (item.pitch, 0, 0, 0)
    if item.kind == WAYPOINT:
        return commands.WAYPOINT_COMMAND, (0, item.acceptance, item.pass_by, 0)
    if item.kind == LAND:
        return commands.LAND_COMMAND, (0, 0, 0, 0)
    # A radius of ±1 gives only the direction.
    radius = math.copysign(item.radius or 1, item.direction)
    tangent = float(item.tangent_exit)
    if item.until_height:
        return commands.LOITER_TO_HEIGHT, (0, radius, 0, tangent)
    if math.isinf(item.seconds):
        return commands.LOITER_FOR_EVER, (0, 0, radius, 0)
    if item.seconds:
        return commands.LOITER_TIME, (item.seconds, 0, radius, tangent)
    return commands.LOITER_TURNS, (item.turns, 0, radius, tangent)


@dataclass
class _Speeds:
    """The speeds that are in force at some point of the mission; NaN where that is unknown."""

    airspeed: float
    min_ground_speed: float


def _speed_changes(
    airspeed: float | None = None, ground_speed: float | None = None, throttle: float = 0
) -> list[tuple[int, CommandValues]]:
    """DO_CHANGE_SPEED commands. None changes nothing, and a throttle needs a command of its own."""
    changes: list[CommandValues] = []
    if airspeed is not None:
        changes.append((AIRSPEED, airspeed or DEFAULT_SPEED, NO_CHANGE, 0))
    if ground_speed is not None:
        changes.append((GROUND_SPEED, max(ground_speed, 0), NO_CHANGE, 0))
    if throttle:
        changes.append((AIRSPEED, NO_CHANGE, throttle, 0))
    return [(commands.CHANGE_SPEED, values) for values in changes]


def _allowed(airspeed: float, settings: Mapping[str, float]) -> float:
    """The airspeed, or 0 for the usual one if it is past the limits."""
    if airspeed < settings["AIRSPEED_MIN"] or airspeed > settings["AIRSPEED_MAX"]:
        return 0.0
    return airspeed


def _if_new(speed: float, in_force: float) -> float | None:
    if math.isnan(speed) or speed == in_force:
        return None
    return speed


def _preamble(
    item: Item, in_force: _Speeds, settings: Mapping[str, float]
) -> list[tuple[int, CommandValues]]:
    """The commands that come before an item. It brings `in_force` up to date."""
    airspeed = _allowed(item.airspeed, settings)
    listed = _speed_changes(
        _if_new(airspeed, in_force.airspeed),
        _if_new(item.min_ground_speed, in_force.min_ground_speed),
        item.throttle,
    )
    in_force.airspeed = airspeed
    in_force.min_ground_speed = item.min_ground_speed
    if item.wait_seconds:
        listed.append((commands.WAIT_SECONDS, (item.wait_seconds, 0, 0, 0)))
    if item.wait_distance:
        listed.append((commands.WAIT_DISTANCE, (item.wait_distance, 0, 0, 0)))
    # A change after a wait may or may not be reached before the item ends.
    if item.late_airspeed:
        listed += _speed_changes(airspeed=_allowed(item.late_airspeed, settings))
        in_force.airspeed = math.nan
    if item.late_min_ground_speed:
        listed += _speed_changes(ground_speed=item.late_min_ground_speed)
        in_force.min_ground_speed = math.nan
    return listed + _speed_changes(throttle=item.late_throttle)


def mission_commands(items: Records, settings: Mapping[str, float]) -> list[Command]:
    """The mission as MAVLink items, starting with home."""
    listed = [Command(0, commands.WAYPOINT_COMMAND, (0, 0, 0, 0), *_coordinates(0, 0))]
    repeat_from = int(items["next"][-1])
    jump_to = 0
    in_force = _Speeds(0.0, settings["MIN_GROUNDSPEED"])
    for index in range(len(items)):
        item = view(Item, items, index)
        if index == repeat_from:
            jump_to = len(listed)
            in_force = _Speeds(math.nan, math.nan)
        listed += [Command(index, *each) for each in _preamble(item, in_force, settings)]
        height = 0.0 if math.isnan(item.height) else item.height
        place = _coordinates(item.north, item.east)
        listed.append(Command(index, *_navigation(item), *place, height))
    if repeat_from != NO_ITEM:
        listed.append(Command(repeat_from, commands.JUMP, (jump_to, commands.ENDLESS, 0, 0)))
    return listed
