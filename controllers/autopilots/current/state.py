"""What current ArduPlane remembers beyond that which every autopilot does."""

from typing import Annotated

from ....kernels.records import Array
from ..state import AirData, Autopilot, Demands, Navigation, Navigator, RateLoop, Tecs
from .settings import CurrentSettings

# At which limit a value was clipped.
LOW = -1
FREE = 0
HIGH = 1


class SlewPeak:
    """The fastest recent movement in one direction."""

    rate: float
    age: float  # s since it was reached
    event_ages: Annotated[Array, 2]  # s since the last two passes of the limit, the older last


class SlewLimiter:
    """What the detector of oscillation in a rate loop remembers."""

    previous: float  # P + D at the last tick
    slew: float  # their rate of change, filtered
    up: SlewPeak
    down: SlewPeak
    last_event: int  # HIGH for upward, LOW for downward
    level: float  # the slew rate of the recent oscillation
    gain: float  # on P and D; 1 while the loop is calm


class FilteredRateLoop(RateLoop):
    """A rate loop's record, with its filters and its slew limiter."""

    gyro: Annotated[Array, 2]  # the last two readings, deg/s
    scaled_target: float  # deg/s, times the squared speed scaler
    feedback: float  # P + D, deg
    started: bool
    limiter: SlewLimiter


class SpeedEstimate:
    """What is wrong with the airspeed that is estimated where there is no sensor."""

    error: float  # estimate ÷ truth − 1, while it lasts
    seconds: float  # since lift-off
    learned: float  # 0 to 1, by turning
    first_north: float  # the course when the error began, as a unit vector
    first_east: float


class CurrentAirData(AirData):
    """The air data, with the speed scaler and the accelerometer's filters."""

    estimate: SpeedEstimate
    scaler: float
    accelerations: Annotated[Array, 5]  # the last five, the newest first
    slow_acceleration: float


class CurrentNavigation(Navigation):
    """The place in the mission, with what take-offs and landings remember."""

    sink: float  # m/s, smoothed
    has_course: bool  # the take-off roll is fast enough to show its direction
    level_off_seconds: float
    steps_to_slope: int  # for which the goal's height is the target


class CurrentDemands(Demands):
    """The demands, with those that the attitude loops turn into angles at every tick."""

    acceleration: float  # m/s², lateral
    roll_limit: float  # deg; the item's own
    take_off_pitch: float  # rad; the least
    trim_throttle: float  # 0 to 1


class Flare:
    """The state in which the flare began, and its two height demands."""

    begun: bool
    height: float  # m, at its start
    climb: float
    from_demand: float  # m; the demanded climb, integrated from the last height demand
    from_height: float  # and from the height


class CurrentTecs(Tecs):
    """TECS's record, with what only current ArduPlane remembers."""

    highest_speed: float
    slow_speed_demand_rate: float
    bad_descent: bool
    held_height: float  # the height target, which stands still while it cannot be followed
    previous_height: float
    climb_scale: float  # shrinks the climb limit while that is out of reach
    sink_scale: float
    climb_limit: float  # m/s
    throttle_min: float  # 0 to 1
    throttle_max: float
    throttle_floor: float  # sinks from full throttle after take-off
    throttle_clip: int  # LOW, FREE or HIGH
    balance_rate_clip: int  # likewise
    raw_pitch: float  # rad, before its limits
    kinetic_integral: float
    mean_pitch_demand: float  # rad; these two set the throttle when there is no airspeed
    mean_pitch: float
    flare: Flare
    started: bool


class CurrentNavigator(Navigator):
    """All that following a mission takes in current ArduPlane."""

    settings: CurrentSettings
    navigation: CurrentNavigation
    demands: CurrentDemands


class CurrentAutopilot(CurrentNavigator, Autopilot):
    """The record of the whole current autopilot."""

    air: CurrentAirData
    tecs: CurrentTecs
    roll_rate: FilteredRateLoop
    pitch_rate: FilteredRateLoop
