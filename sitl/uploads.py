"""What the firmware is told before a flight: its parameters and its mission."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

from ..controllers.autopilots.current.settings import SERVO_SETTINGS
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.autopilots.state import FAST_DT, LAND, NO_ITEM, TAKE_OFF, WAYPOINT, Item
from ..controllers.gains import Gains
from ..formats.ardupilot import missions as commands
from ..formats.ardupilot.mission_rows import WAYPOINT_COMMAND
from ..kernels.records import Records, view
from .physics import FRAME_DT
from .process import HOME

CENTRE_PULSE, THROW = 1500, 500  # µs
_BRIDGE = {
    "AHRS_EKF_TYPE": 3,
    "SCHED_LOOP_RATE": round(1 / FAST_DT),
    "SIM_RATE_HZ": round(1 / FRAME_DT),
    "SIM_ARSPD_RND": 0,  # the scenario's own noise is added to the airspeed
    "THR_FAILSAFE": 0,  # there is no radio
    "LOG_BACKEND_TYPE": 0,
    "TERRAIN_ENABLE": 0,
    "SIM_TERRAIN": 0,
    # Plain servos: the user's mixing and end points are applied by our physics.
    **{f"SERVO{channel}_MIN": CENTRE_PULSE - THROW for channel in range(1, 5)},
    **{f"SERVO{channel}_MAX": CENTRE_PULSE + THROW for channel in range(1, 5)},
}
_METRES_PER_DEGREE = 111_318.845  # on ArduPilot's sphere
_DEFAULT_SPEED = -2  # in a change of speed


def parameters(settings: Mapping[str, float], gains: Gains) -> dict[str, float]:
    own = {name: value for name, value in settings.items() if name not in SERVO_SETTINGS}
    own["THR_MIN"] = max(own["THR_MIN"], 0)  # our physics has no reverse thrust
    return own | {key: cast(float, gains[name]) for name, key in PID_SETTINGS.items()} | _BRIDGE


Values = tuple[float, float, float, float]


class Command(NamedTuple):
    """One MAVLink mission item, and the `index` of our item that it belongs to."""

    index_of_item: int
    command: int
    values: Values
    latitude: int = 0  # 10⁻⁷ degrees; 0 with the longitude is where the aircraft is
    longitude: int = 0
    height: float = 0.0  # m above home


def _coordinates(north: float, east: float) -> tuple[int, int]:
    """From metres."""
    if math.isnan(north):
        return 0, 0
    north /= _METRES_PER_DEGREE
    east /= _METRES_PER_DEGREE * math.cos(math.radians(HOME[0] + north / 2))
    return round(1e7 * (HOME[0] + north)), round(1e7 * (HOME[1] + east))


def _navigation(item: Item) -> tuple[int, Values]:
    if item.kind == TAKE_OFF:
        return commands.TAKE_OFF_COMMAND, (item.pitch, 0, 0, 0)
    if item.kind == WAYPOINT:
        return WAYPOINT_COMMAND, (0, item.acceptance, item.pass_by, 0)
    if item.kind == LAND:
        return commands.LAND_COMMAND, (0, 0, 0, 0)
    # A radius of ±1 gives only the direction.
    radius, tangent = math.copysign(item.radius or 1, item.direction), float(item.tangent_exit)
    if item.until_height:
        return commands.LOITER_TO_HEIGHT, (0, radius, 0, tangent)
    if math.isinf(item.seconds):
        return commands.LOITER_FOR_EVER, (0, 0, radius, 0)
    if item.seconds:
        return commands.LOITER_TIME, (item.seconds, 0, radius, tangent)
    return commands.LOITER_TURNS, (item.turns, 0, radius, tangent)


def mission_commands(items: Records) -> list[Command]:
    """From home on. A jump goes to the changes of speed before its item."""
    listed = [Command(0, WAYPOINT_COMMAND, (0, 0, 0, 0), *_coordinates(0, 0))]
    repeat_from, speeds, jump_to = int(items["next"][-1]), (0.0, 0.0), 0
    for index in range(len(items)):
        item = view(Item, items, index)
        if index == repeat_from:
            jump_to = len(listed)
        wanted = (item.airspeed, item.min_ground_speed)
        for kind, speed in enumerate(wanted):
            if speed != speeds[kind]:
                values = (kind, speed or _DEFAULT_SPEED, -1, 0)
                listed.append(Command(index, commands.CHANGE_SPEED, values))
        speeds = wanted
        height = 0.0 if math.isnan(item.height) else item.height
        place = _coordinates(item.north, item.east)
        listed.append(Command(index, *_navigation(item), *place, height))
    if repeat_from != NO_ITEM:
        listed.append(Command(repeat_from, commands.JUMP, (jump_to, -1, 0, 0)))
    return listed
