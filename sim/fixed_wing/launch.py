"""Fills in the record of a flight that is about to begin."""

import math

import numpy as np

from ...controllers.autopilots.state import FAST_DT, FULL_TRAVEL, TAKE_OFF, Item, reset_laws
from ...kernels.maths import store, transposed_times, vector
from ...kernels.records import Records, fill, view, zeros
from ...plants.fixed_wing.airframe import COEFFICIENT_TABLES, SHAPE_FIELDS
from ...plants.fixed_wing.motion import attitude_from, body_to_earth, motion_of, set_up_aircraft
from ...plants.fixed_wing.trim import trim
from ...plants.wind import set_up_gusts
from ..drive import hold
from ..scenario import Scenario
from .flight import Flight
from .mission import MAX_DURATION
from .vehicle import Vehicle

_USUAL_AIR_START = 30.0  # m; where a mission starts whose first item has no height above 0

# A take-off is scored once it has taken longer than these two together.
_GROUND_ALLOWANCE = 30  # s
_CLIMB_ALLOWANCE = 3  # times the quickest climb


def _ticks(seconds: float) -> int:
    return round(seconds / FAST_DT)


def _start_in_the_air(flight: Flight, vehicle: Vehicle, items: Records) -> None:
    """Start trimmed, over home, at the first item's height and heading for it."""
    level = trim(vehicle.airframe, vehicle.settings["AIRSPEED_CRUISE"])
    aircraft = flight.aircraft
    travel = vehicle.airframe.controls
    model = vehicle.autopilot
    north = float(np.nan_to_num(items["north"][0]))
    east = float(np.nan_to_num(items["east"][0]))
    height = float(np.nan_to_num(items["height"][0]))
    if height <= 0:
        height = _USUAL_AIR_START
    flight.autopilot.measured.height = height
    aircraft.position[2] = -height
    store(aircraft.velocity, level.velocity)
    store(aircraft.attitude, attitude_from(level.roll, level.alpha, math.atan2(east, north)))
    store(aircraft.deflections, level.controls)
    aircraft.specific_force[0] = vehicle.airframe.gravity * math.sin(level.alpha)
    outputs = flight.autopilot.outputs
    aileron = FULL_TRAVEL * level.controls.aileron / travel.aileron
    elevator = FULL_TRAVEL * level.controls.elevator / travel.elevator
    # The servos may give more or less than the outputs ask for, and differently each way.
    right = math.copysign(1, aileron)
    up = math.copysign(1, elevator)
    outputs.aileron = aileron * right / model.surfaces(flight.autopilot, (right, 0.0, 0.0))[0]
    outputs.elevator = elevator * up / model.surfaces(flight.autopilot, (0.0, up, 0.0))[1]
    outputs.throttle = level.controls.throttle
    hold(flight.drive, (outputs.aileron, outputs.elevator, 0.0, outputs.throttle))
    model.switch_on(flight.autopilot, first_items(items))
    model.settle_in_trim(flight.autopilot, level.alpha)


def first_items(items: Records) -> list[Item]:
    """The first item and its successor, which are all that switching on reads."""
    return [view(Item, items, index) for index in range(min(len(items), 2))]


def blank_flight(
    layout: type,
    vehicle: Vehicle,
    items: Records,
    window: tuple[float, float],
    overdue: float,
    endless: bool,
) -> Records:
    """A flight's record, with all that is the same in every scenario."""
    record = zeros(layout)
    flight = view(Flight, record)
    fill(flight.aircraft.airframe, vehicle.airframe.model_dump())
    settings = {name.lower(): value for name, value in vehicle.settings.items()}
    fill(flight.autopilot.settings, settings)
    flight.autopilot.air.true_over_equivalent = vehicle.airframe.true_over_equivalent
    reset_laws(flight.autopilot)
    flight.runway.before = math.inf
    flight.runway.aside = math.inf
    timing = flight.timing
    timing.scored_from = _ticks(window[0])
    timing.scored_until = _ticks(window[1])
    timing.overdue = _ticks(overdue)
    timing.endless = endless
    if items["kind"][0] == TAKE_OFF:
        slow_climb = _CLIMB_ALLOWANCE * items["height"][0] / vehicle.settings["TECS_CLMB_MAX"]
        timing.take_off_grace = _ticks(_GROUND_ALLOWANCE + slow_climb)
        flight.aircraft.on_runway = True
        store(flight.aircraft.attitude, attitude_from(0.0, 0.0, 0.0))
        vehicle.autopilot.switch_on(flight.autopilot, first_items(items))
    else:
        _start_in_the_air(flight, vehicle, items)
    return record


def _spread_coefficients(airframe: Records, spread: float, generator: np.random.Generator) -> None:
    for table in COEFFICIENT_TABLES:
        for name in airframe[table].dtype.names or ():
            if name not in SHAPE_FIELDS:
                airframe[table][name] *= 1 + spread * generator.uniform(-1, 1)


def enter_scenario(record: Records, scenario: Scenario, substeps: int) -> None:
    """Give a blank flight one scenario's aircraft, weather and noise."""
    flight = view(Flight, record)
    values = scenario.values
    aircraft = flight.aircraft
    timing = flight.timing
    sensors = flight.sensors
    if values["aero_spread"]:
        _spread_coefficients(record["aircraft"]["airframe"], values["aero_spread"], scenario.extras)
    set_up_aircraft(aircraft, substeps, FAST_DT)
    aircraft.thrust_scale = values["actuator_gain"]
    flight.mass_after = values["mass_after"]
    flight.thrust_follows_mass = bool(values["thrust_follows_mass"])
    flight.score.last_tick = _ticks(values["duration"])
    timing.mass_change = _ticks(values["mass_change_time"])
    if timing.scored_until < _ticks(MAX_DURATION):  # only a window is scored
        timing.endless |= flight.score.last_tick >= timing.scored_until
    source = math.radians(values["wind_from"])
    flight.wind[:2] = (
        -values["wind_speed"] * math.cos(source),
        -values["wind_speed"] * math.sin(source),
    )
    if not aircraft.on_runway:  # trim is relative to the air
        rotation = body_to_earth(motion_of(aircraft).attitude)
        aircraft.velocity[:] += transposed_times(rotation, vector(flight.wind))
    cruise = flight.autopilot.settings.airspeed_cruise
    set_up_gusts(flight.gusts, values["turbulence"], cruise, aircraft.airframe.wing.span, FAST_DT)
    flight.gusts.stream.state = scenario.wind_seed
    sensors.stream.state = scenario.noise_seed
    sensors.airspeed_noise = values["airspeed_noise"]
    sensors.gyro_noise = values["gyro_noise"]
    sensors.attitude_noise = values["attitude_noise"]
