"""What an aircraft can measure of its own health, as running estimates at 10 Hz."""

from typing import NamedTuple

from ...controllers.autopilots.state import SLOW_DT, Autopilot
from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, GRAVITY, clip


class Band(NamedTuple):
    """Where an axis's response is measured."""

    shortest: float  # s; the time constants of a band-pass
    longest: float
    memory: float  # (deg/s)² × steps of demand in the band, over which the sums are forgotten


# Roll is excited by each turn. Slow pitching tells more of mass and balance than of the elevator.
_ROLL_BAND = Band(0.4, 3.0, 6000.0)
_PITCH_BAND = Band(SLOW_DT, 0.2, 300.0)
_LONGEST_MEMORY = 40.0  # s
_RESPONSE_LAG = 0.25  # s; roughly that of a servo and an airframe together
_SHAKE_FILTER = 0.4  # s
_SHAKE_MEMORY = 2.0  # s
_ENERGY_MEMORY = 6.0  # s


class BandPass:
    """The states of two low-pass filters in series, whose difference is the band."""

    fast: float
    slow: float


class Response:
    """One axis's rate per unit of its surface, and its oscillation."""

    demand: BandPass
    surface: BandPass
    rate: BandPass
    last_surface: float
    lagged_surface: float
    demand_by_surface: float  # running sums of these products
    demand_by_rate: float
    starting_ff: float  # the feed-forward gain at the start
    effect: float  # the sums' ratio; near 1 where the starting feed-forward gain is right
    smooth_rate: float  # deg/s
    shake: float  # the mean size of the rest of the rate


class Symptoms:
    """The signs of a fault that an agent is shown."""

    roll: Response
    pitch: Response
    extra_throttle: float  # above what the trim, the climb and the change of speed explain
    angle_of_attack: float  # rad; pitch less the flight path's angle


def start_symptoms(symptoms: Symptoms, roll_ff: float, pitch_ff: float) -> None:
    for response, band, ff in (
        (symptoms.roll, _ROLL_BAND, roll_ff),
        (symptoms.pitch, _PITCH_BAND, pitch_ff),
    ):
        response.starting_ff = max(ff, 0.05)
        response.effect = 1.0
        response.demand_by_surface = band.memory / 100
        response.demand_by_rate = band.memory / 100


@kernel
def _smoothed(previous: float, value: float, seconds: float) -> float:
    return previous + SLOW_DT / seconds * (value - previous)


@kernel
def _in_band(state: BandPass, band: Band, value: float) -> float:
    state.fast = _smoothed(state.fast, value, band.shortest)
    state.slow = _smoothed(state.slow, state.fast, band.longest)
    return state.fast - state.slow


@kernel
def _watch_axis(response: Response, band: Band, demand: float, surface: float, rate: float) -> None:
    """Update the estimates of one axis's effect and shake.

    Rate and surface are each correlated with the demand, as an instrumental variable. A plain
    regression of one on the other would mistake gusts for a weak surface.
    """
    response.lagged_surface = _smoothed(
        response.lagged_surface, response.last_surface, _RESPONSE_LAG
    )
    response.last_surface = surface / response.starting_ff
    asked = _in_band(response.demand, band, demand)
    moved = _in_band(response.surface, band, response.lagged_surface)
    turned = _in_band(response.rate, band, rate)
    kept = 1 - min(asked * asked / band.memory + SLOW_DT / _LONGEST_MEMORY, 0.2)
    response.demand_by_surface = kept * response.demand_by_surface + asked * moved
    response.demand_by_rate = kept * response.demand_by_rate + asked * turned
    if min(abs(response.demand_by_surface), abs(response.demand_by_rate)) > band.memory / 1000:
        response.effect = clip(
            abs(response.demand_by_rate / response.demand_by_surface), 0.05, 20.0
        )
    response.smooth_rate = _smoothed(response.smooth_rate, rate, _SHAKE_FILTER)
    response.shake = _smoothed(response.shake, abs(rate - response.smooth_rate), _SHAKE_MEMORY)


@kernel
def watch(symptoms: Symptoms, pilot: Autopilot) -> None:
    """Update all symptoms by one slow step."""
    if pilot.demands.taking_off:
        return
    settings = pilot.settings
    measured = pilot.measured
    outputs = pilot.outputs
    speed = max(pilot.air.airspeed, settings.airspeed_min)
    unscale = speed / settings.scaling_speed
    aileron = outputs.aileron * unscale
    elevator = outputs.elevator * unscale
    roll_rate = measured.gyro[0] * DEGREES
    pitch_rate = measured.gyro[1] * DEGREES
    _watch_axis(symptoms.roll, _ROLL_BAND, pilot.roll_rate.target, aileron, roll_rate)
    _watch_axis(symptoms.pitch, _PITCH_BAND, pilot.pitch_rate.target, elevator, pitch_rate)
    climb = measured.climb + speed * pilot.air.acceleration / GRAVITY
    climb_range = settings.tecs_clmb_max + settings.tecs_sink_min
    explained = settings.trim_throttle / 100 + climb / climb_range
    extra = outputs.throttle - explained
    angle = measured.pitch - measured.climb / speed
    symptoms.extra_throttle = _smoothed(symptoms.extra_throttle, extra, _ENERGY_MEMORY)
    symptoms.angle_of_attack = _smoothed(symptoms.angle_of_attack, angle, _ENERGY_MEMORY)
