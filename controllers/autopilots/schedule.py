"""What runs when: the attitude loops every tick, and guidance and TECS before every fifth."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import GRAVITY, approach
from ..laws.state import switch_on_law
from .attitude import aileron, elevator, rudder
from .navigation import begin_item, copy_point, navigate
from .state import FAST_DT, Autopilot, Item, Loop
from .tecs import LOWEST_SPEED_ESTIMATE, throttle_slew, update_tecs


@kernel
def loops_of(pilot: Autopilot) -> tuple[Loop, Loop, Loop, Loop, Loop]:
    """In the order of LOOPS."""
    return pilot.roll, pilot.pitch, pilot.yaw, pilot.tecs_throttle, pilot.tecs_pitch


@kernel
def read_airspeed(pilot: Autopilot) -> None:
    air = pilot.air
    air.pressure = 0.7 * air.pressure + 0.3 * max(pilot.measured.pitot, 0.0) ** 2
    air.airspeed = math.sqrt(air.pressure)
    air.slow_airspeed = 0.8 * air.slow_airspeed + 0.2 * air.airspeed


@kernel
def update_autopilot(pilot: Autopilot, mission: list[Item], slow_step: bool) -> None:
    """Turn `pilot.measured` into `pilot.outputs`."""
    pilot.air.acceleration += (pilot.measured.forward_acceleration - pilot.air.acceleration) / 3
    if slow_step:
        navigate(pilot, mission)
        read_airspeed(pilot)
        update_tecs(pilot)
    outputs = pilot.outputs
    outputs.aileron = aileron(pilot)
    outputs.elevator = elevator(pilot)
    outputs.rudder = rudder(pilot)
    step = throttle_slew(pilot.settings) * FAST_DT
    outputs.throttle = approach(outputs.throttle, pilot.tecs.throttle, step)


def switch_on(pilot: Autopilot, mission: list[Item]) -> None:
    """Start the mission from `pilot.measured`, at rest."""
    for loop in loops_of(pilot):
        switch_on_law(loop.law, 1)
        loop.law.reversed = True
        axis = loop.axes[0]
        axis.Lambda = axis.lambda1 = axis.lambda2 = 1.0  # the PID terms come ready scaled
    pilot.tecs.speed = LOWEST_SPEED_ESTIMATE
    pilot.tecs.speed_demand = pilot.air.true_over_equivalent * pilot.settings.airspeed_cruise
    pilot.tecs.base_throttle = pilot.settings.trim_throttle / 100
    copy_point(pilot.navigation.goal, pilot.measured)
    begin_item(pilot, mission, 0)


def settle_in_trim(pilot: Autopilot, pitch: float) -> None:
    """Fill the filters and integrators as steady cruise, on `pilot.outputs`, would have."""
    s, tecs, air, trim = pilot.settings, pilot.tecs, pilot.air, pilot.outputs
    air.airspeed = air.slow_airspeed = s.airspeed_cruise
    air.pressure = air.airspeed**2
    tecs.speed = tecs.speed_demand
    tecs.averaged_height = tecs.limited_height = tecs.smoothed_height = pilot.measured.height
    tecs.throttle_integral = trim.throttle - tecs.base_throttle
    tecs.pitch = pitch
    tecs.pitch_integral = pitch * tecs.speed * s.tecs_time_const * GRAVITY
    pilot.roll_rate.integral, pilot.pitch_rate.integral = trim.aileron, trim.elevator
