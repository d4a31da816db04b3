"""What the firmware is told before a flight: its parameters and its mission."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

from ..controllers.autopilots.current.settings import RETURN_SETTINGS, SERVO_SETTINGS
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.autopilots.state import FAST_DT, LAND, NO_ITEM, TAKE_OFF, WAYPOINT, Item
from ..controllers.gains import Gains
from ..formats.ardupilot import commands
from ..formats.ardupilot.speeds import DEFAULT_SPEED
from ..formats.ardupilot.steps import METRES_PER_DEGREE
from ..kernels.records import Records, view
from ..sim.fixed_wing.vehicle import Vehicle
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
# Of the settings that our model lacks, those that the firmware cannot fly on our physics either.
_WITHHELD = (
    *("Q_ENABLE", "SOAR_ENABLE", "LAND_TYPE"),  # no lift motors, thermals or deep stall
    *("FLAP_1_PERCNT", "FLAP_2_PERCNT", "TKOFF_FLAP_PCNT", "LAND_FLAP_PERCNT"),  # no flaps
    *("FWD_BAT_VOLT_MAX", "BATT_WATT_MAX", "RNGFND_LANDING"),  # no battery or rangefinder
    *("TKOFF_THR_MINACC", "TKOFF_THR_MINSPD"),  # nobody throws the aircraft
    "ALT_OFFSET",  # heights are scored against the mission's
    "SCHED_LOOP_RATE",  # our physics takes the servos at 50 Hz
)


def passed_on(vehicle: Vehicle) -> dict[str, float]:
    """The settings that the firmware flies with, and our model without."""
    return {name: value for name, value in vehicle.unmodelled.items() if name not in _WITHHELD}


def withheld(vehicle: Vehicle) -> dict[str, float]:
    """The settings that change the real aircraft's flight, and that neither side flies with."""
    return {name: value for name, value in vehicle.unmodelled.items() if name in _WITHHELD}


def parameters(vehicle: Vehicle, gains: Gains) -> dict[str, float]:
    ours_alone = (*SERVO_SETTINGS, *RETURN_SETTINGS)  # a return is in the mission as a loiter
    modelled = {name: value for name, value in vehicle.settings.items() if name not in ours_alone}
    modelled["THR_MIN"] = max(modelled["THR_MIN"], 0)  # our physics has no reverse thrust
    tuned = {key: cast(float, gains[name]) for name, key in PID_SETTINGS.items()}
    return passed_on(vehicle) | modelled | tuned | _BRIDGE


Values = tuple[float, float, float, float]


class Command(NamedTuple):
    """One MAVLink mission item, and the `index` of our item that it belongs to."""

    index_of_item: int
    command: int
    values: Values
    latitude: int = 0  # 10⁻⁷ degrees; 0 with the longitude is where the aircraft is
    longitude: int = 0
    height: float = 0.0  # m above home

    def index_after(self, items: Records) -> int:
        """A command that is not flown is done while its item goes on."""
        flown = self.command in commands.FLOWN
        return int(items["next"][self.index_of_item]) if flown else self.index_of_item


def _coordinates(north: float, east: float) -> tuple[int, int]:
    """From metres."""
    if math.isnan(north):
        return 0, 0
    north /= METRES_PER_DEGREE
    east /= METRES_PER_DEGREE * math.cos(math.radians(HOME[0] + north / 2))
    return round(1e7 * (HOME[0] + north)), round(1e7 * (HOME[1] + east))


def _navigation(item: Item) -> tuple[int, Values]:
    if item.kind == TAKE_OFF:
        return commands.TAKE_OFF_COMMAND, (item.pitch, 0, 0, 0)
    if item.kind == WAYPOINT:
        return commands.WAYPOINT_COMMAND, (0, item.acceptance, item.pass_by, 0)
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


def _changes(airspeed: float | None, ground_speed: float | None, throttle: float) -> list[Values]:
    """Of DO_CHANGE_SPEED; None changes nothing. A throttle counts only without a speed."""
    changes = (
        None if airspeed is None else (0, airspeed or DEFAULT_SPEED, -1, 0),
        None if ground_speed is None else (1, max(ground_speed, 0), -1, 0),
        (0, -1, throttle, 0) if throttle else None,
    )
    return [values for values in changes if values]


def _preamble(
    item: Item, in_force: list[float], settings: Mapping[str, float]
) -> list[tuple[int, Values]]:
    """The commands that come before an item. `in_force` are its two speeds, or NaN if unknown."""

    def asked(airspeed: float) -> float:
        outside = airspeed < settings["AIRSPEED_MIN"] or airspeed > settings["AIRSPEED_MAX"]
        return 0.0 if outside else airspeed

    wanted = (asked(item.airspeed), item.min_ground_speed)
    airspeed, ground_speed = (
        None if math.isnan(speed) or speed == old else speed
        for speed, old in zip(wanted, in_force, strict=True)
    )
    late = (item.late_airspeed, item.late_min_ground_speed)
    in_force[:] = (math.nan if later else now for now, later in zip(wanted, late, strict=True))
    waits = (
        (commands.WAIT_SECONDS, item.wait_seconds),
        (commands.WAIT_DISTANCE, item.wait_distance),
    )
    held_back = _changes(asked(late[0]) if late[0] else None, late[1] or None, item.late_throttle)
    return [
        *((commands.CHANGE_SPEED, v) for v in _changes(airspeed, ground_speed, item.throttle)),
        *((command, (amount, 0, 0, 0)) for command, amount in waits if amount),
        *((commands.CHANGE_SPEED, values) for values in held_back),
    ]


def mission_commands(items: Records, settings: Mapping[str, float]) -> list[Command]:
    """From home on."""
    listed = [Command(0, commands.WAYPOINT_COMMAND, (0, 0, 0, 0), *_coordinates(0, 0))]
    repeat_from, jump_to, in_force = int(items["next"][-1]), 0, [0.0, settings["MIN_GROUNDSPEED"]]
    for index in range(len(items)):
        item = view(Item, items, index)
        if index == repeat_from:
            jump_to, in_force = len(listed), [math.nan, math.nan]
        listed += [Command(index, *each) for each in _preamble(item, in_force, settings)]
        height = 0.0 if math.isnan(item.height) else item.height
        place = _coordinates(item.north, item.east)
        listed.append(Command(index, *_navigation(item), *place, height))
    if repeat_from != NO_ITEM:
        listed.append(Command(repeat_from, commands.JUMP, (jump_to, -1, 0, 0)))
    return listed
