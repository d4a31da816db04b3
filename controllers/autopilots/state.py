"""The autopilot's records: what it is told, what it measures and what it remembers."""

from typing import Annotated

from ...kernels.compiling import kernel
from ...kernels.records import Array
from ..laws.state import Loop, switch_on_law, update_add_on
from .settings import Settings

FAST_DT = 0.02  # s; the attitude loops
TICKS_PER_SLOW_STEP = 5
SLOW_DT = FAST_DT * TICKS_PER_SLOW_STEP  # s; guidance and TECS
FULL_TRAVEL = 45.0  # deg; an output that stands for a surface's full travel

# The kinds of item.
TAKE_OFF = 0
WAYPOINT = 1
LOITER = 2
LAND = 3
NO_ITEM = -1


class Item:
    """One step of a mission, with jumps and changes of speed already resolved."""

    kind: int
    number: int  # as in the user's file
    next: int  # index, or NO_ITEM
    north: float  # m from home; NaN is where the aircraft is when the item starts
    east: float
    height: float  # m; NaN keeps the height
    airspeed: float  # m/s; one outside the limits, like 0, is cruise; NaN keeps the last
    min_ground_speed: float  # m/s; NaN keeps the last
    pitch: float  # deg; the least, in a take-off
    acceptance: float  # m; 0 uses WP_RADIUS
    pass_by: float  # m flown beyond a waypoint
    radius: float  # m; 0 uses WP_LOITER_RAD
    direction: float  # +1 clockwise, −1 anticlockwise, 0 as WP_LOITER_RAD's sign
    seconds: float  # a loiter lasts until its seconds, its turns and its height are all done
    turns: float
    until_height: bool
    tangent_exit: bool
    returning: bool  # a loiter over home that ends near its height, without lining up
    throttle: float  # %; replaces TRIM_THROTTLE from here on, unless it is 0
    wait_seconds: float  # the `late_` changes wait so long into the item
    wait_distance: float  # m; and until this near its goal, unless it is 0
    late_airspeed: float  # of these three, 0 changes nothing
    late_min_ground_speed: float
    late_throttle: float


class Measurement:
    """What the sensors give the autopilot."""

    north: float  # m
    east: float
    height: float
    north_speed: float  # m/s over the ground
    east_speed: float
    climb: float
    roll: float  # rad
    pitch: float
    yaw: float  # updated at the slow rate
    sin_roll: float
    cos_roll: float
    cos_pitch: float
    gyro: Annotated[Array, 3]  # rad/s
    pitot: float  # m/s, unfiltered; updated at the slow rate
    forward_acceleration: float  # m/s², gravity removed
    side_acceleration: float  # m/s², specific force
    rolling_drag: float  # m/s² on the runway, which `forward_acceleration` leaves out
    north_wind: float  # m/s; the steady wind, as a settled estimate of it would be
    east_wind: float


class AirData:
    """The autopilot's filtered view of its speed through the air."""

    true_over_equivalent: float
    pressure: float  # filtered airspeed², m²/s²
    airspeed: float  # m/s, equivalent
    slow_airspeed: float  # the same, low-passed
    acceleration: float  # m/s², smoothed


@kernel
def loop_add_on(
    loop: Loop, error: float, damping: float, integral: float, dt: float, saturated: bool
) -> float:
    """The add-on for a PID loop whose three terms, in output units, stand for e, e' and ∫e."""
    axis = loop.axes[0]
    axis.e = error
    axis.e_dot = damping
    axis.integral = integral
    update_add_on(loop.law, dt, saturated)
    return axis.add_on


class RateLoop:
    """What the roll or the pitch rate loop remembers."""

    target: float  # deg/s, filtered
    rate_error: float
    derivative: float
    integral: float  # deg


class YawDamper:
    """What the yaw damper remembers."""

    previous_rate: float  # deg/s
    integral: float


class Position:
    """A place in metres from home."""

    north: float
    east: float
    height: float


class Navigation:
    """Where the aircraft is in its mission."""

    index: int  # of the current item
    item_seconds: float
    airspeed: float  # m/s; what the mission last asked for
    min_ground_speed: float
    start: Position  # of the leg
    goal: Position
    progress: float  # along the leg: 0 at its start and 1 at its goal
    cross_track: float  # m, positive left of the track
    aim_error: float  # rad from the ground velocity to where guidance aims (η)
    track_integral: float
    aim_straight: bool  # at the goal, with no regard for the track
    next_turn: float  # rad
    height_offset: float  # m that the leg's slope climbs; 0 demands the goal's height at once
    runway_heading: float  # rad
    level_off_height: float  # m that remained when the take-off began to level off
    circling: bool
    circled_seconds: float
    circled_angle: float  # rad
    angle_when_done: float  # rad; negative until the loiter has only to line up
    on_approach: bool
    flaring: bool
    finished: bool


class Demands:
    """What navigation asks of TECS, and what both ask of the attitude loops."""

    roll: float  # rad
    pitch: float
    load: float  # the square root of the turn's load factor, by which the stall speed rises
    height: float  # m
    airspeed: float  # m/s, equivalent
    pitch_min: float  # rad
    pitch_max: float
    taking_off: bool
    landing: bool


class Tecs:
    """What the total energy control remembers."""

    speed: float  # estimate of true airspeed, m/s
    speed_bias: float  # m/s²; the estimate's correction to the accelerometer
    speed_demand: float
    speed_demand_rate: float
    lowest_speed: float
    underspeed: bool
    underspeed_seconds: float
    limited_height: float  # the height target, after its rate limit and after its low-pass
    smoothed_height: float
    height_demand: float
    climb_demand: float
    energy_rate_error: float
    throttle_integral: float
    base_throttle: float  # without the integral and the add-on
    throttle_add_on: float
    throttle: float
    pitch_integral: float
    pitch: float  # rad


class Outputs:
    """The commands to the servos and the motor."""

    aileron: float  # deg
    elevator: float
    rudder: float
    throttle: float  # 0 to 1


class Navigator:
    """All that following a mission takes."""

    settings: Settings
    measured: Measurement
    air: AirData
    navigation: Navigation
    demands: Demands


class Autopilot(Navigator):
    """All that an autopilot remembers. Each version extends it, and the records in it."""

    tecs: Tecs
    roll_rate: RateLoop
    pitch_rate: RateLoop
    yaw_damper: YawDamper
    roll: Loop  # this and the next two are a `Trio`
    pitch: Loop
    yaw: Loop
    tecs_throttle: Loop
    tecs_pitch: Loop
    outputs: Outputs


@kernel
def loops_of(pilot: Autopilot) -> tuple[Loop, Loop, Loop, Loop, Loop]:
    """The five loops that carry a law, in the order of LOOPS."""
    return pilot.roll, pilot.pitch, pilot.yaw, pilot.tecs_throttle, pilot.tecs_pitch


def reset_laws(pilot: Autopilot) -> None:
    """Set each loop's law up for a new flight."""
    for loop in loops_of(pilot):
        switch_on_law(loop.law, 1)
        loop.law.reversed = True
        axis = loop.axes[0]
        # The PID terms come ready scaled.
        axis.Lambda = 1.0
        axis.lambda1 = 1.0
        axis.lambda2 = 1.0
