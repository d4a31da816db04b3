"""What an aircraft can measure of its own health, as running estimates at 10 Hz."""

from ...controllers.autopilots.state import SLOW_DT, Autopilot
from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, GRAVITY, clip

_FAST, _SLOW = SLOW_DT / 0.4, SLOW_DT / 3  # blends of a band-pass, from 0.3 to 3 rad/s
_SHAKE_MEMORY = SLOW_DT / 2
_ENERGY_MEMORY = SLOW_DT / 6
_LEAST_FORGETTING = SLOW_DT / 120


class BandPass:
    fast: float
    slow: float


class Response:
    """One axis's rate per unit of its surface, and its oscillation."""

    demand: BandPass
    surface: BandPass
    rate: BandPass
    demand_by_surface: float  # running sums of these products
    demand_by_rate: float
    effect: float  # 1 if the starting feed-forward gain is right
    starting_ff: float
    memory: float  # (deg/s)²·steps of demand over which the sums are forgotten
    shake: float  # deg/s; the rate above the band


class Symptoms:
    roll: Response
    pitch: Response
    extra_throttle: float  # above what the trim, the climb and the change of speed explain
    angle_of_attack: float  # rad; pitch less the flight path's angle


def start_symptoms(symptoms: Symptoms, roll_ff: float, pitch_ff: float) -> None:
    """Roll's memory is about one turn's worth of demand, and pitch's a few turns'."""
    for response, ff, memory in (
        (symptoms.roll, roll_ff, 6000.0),
        (symptoms.pitch, pitch_ff, 600.0),
    ):
        response.starting_ff, response.memory, response.effect = max(ff, 0.05), memory, 1.0
        response.demand_by_surface = response.demand_by_rate = memory / 100


@kernel
def _in_band(band: BandPass, value: float) -> float:
    band.fast += _FAST * (value - band.fast)
    band.slow += _SLOW * (band.fast - band.slow)
    return band.fast - band.slow


@kernel
def _watch_axis(response: Response, demand: float, surface: float, rate: float) -> None:
    """The demand is the instrument: a plain regression would mistake gusts for a weak surface."""
    asked = _in_band(response.demand, demand)
    moved = _in_band(response.surface, surface / response.starting_ff)
    turned = _in_band(response.rate, rate)
    kept = 1 - min(asked * asked / response.memory + _LEAST_FORGETTING, 0.2)
    response.demand_by_surface = kept * response.demand_by_surface + asked * moved
    response.demand_by_rate = kept * response.demand_by_rate + asked * turned
    if min(response.demand_by_surface, response.demand_by_rate) > response.memory / 1000:
        response.effect = clip(response.demand_by_rate / response.demand_by_surface, 0.05, 20.0)
    response.shake += _SHAKE_MEMORY * (abs(rate - response.rate.fast) - response.shake)


@kernel
def watch(symptoms: Symptoms, pilot: Autopilot) -> None:
    s, measured, outputs = pilot.settings, pilot.measured, pilot.outputs
    if pilot.demands.taking_off:
        return
    speed = max(pilot.air.airspeed, s.airspeed_min)
    unscale = speed / s.scaling_speed
    roll_rate, pitch_rate = measured.gyro[0] * DEGREES, measured.gyro[1] * DEGREES
    _watch_axis(symptoms.roll, pilot.roll_rate.target, outputs.aileron * unscale, roll_rate)
    _watch_axis(symptoms.pitch, pilot.pitch_rate.target, outputs.elevator * unscale, pitch_rate)
    climb = measured.climb + speed * pilot.air.acceleration / GRAVITY
    explained = s.trim_throttle / 100 + climb / (s.tecs_clmb_max + s.tecs_sink_min)
    extra, angle = outputs.throttle - explained, measured.pitch - measured.climb / speed
    symptoms.extra_throttle += _ENERGY_MEMORY * (extra - symptoms.extra_throttle)
    symptoms.angle_of_attack += _ENERGY_MEMORY * (angle - symptoms.angle_of_attack)
