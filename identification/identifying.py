"""The steps from a log to an identified aircraft."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..errors import GaingymError
from ..formats.logs.flight_log import GOOD_RATE, FlightLog
from ..formats.logs.parameters import setting, shareable
from ..plants.fixed_wing.trim import Trim, trim
from .agreement import Agreement, compare_parts
from .air import fit_air_motion
from .airframe_numbers import AT_BOUND, air_numbers, size_numbers
from .body import Body
from .flight import LoggedFlight
from .model import DOUBLETS_ADVICE, Model, fit_model
from .prediction import predict_held_out
from .result import Identification
from .sensors import check_sensors
from .stretches import longest_flight, seconds_of

_SEA_LEVEL_DENSITY = 1.225  # kg/m³
_SPEED_RANGE = (0.7, 1.4)  # times the speed flown, for a log that has no parameters
_LIFT_RANGE = (0.03, 2.5)  # of the usual lift coefficient, beyond which mass or size is mistyped
_ODD_CRUISE = 0.25  # share by which the speed flown may differ from AIRSPEED_CRUISE unremarked
_QUICKEST_SERVO = 0.02  # s of delay and lag
# The coefficients that make an aircraft stable.
_STABILITY = (
    "roll_moment.p",
    "pitch_moment.alpha",
    "pitch_moment.q",
    "side_force.beta",
    "yaw_moment.beta",
    "yaw_moment.r",
)


def _check_size(flight: LoggedFlight) -> None:
    """Refuse a mass or a size that no aircraft could fly this flight with."""
    lift = float(np.median(flight.lift))
    if not _LIFT_RANGE[0] < lift < _LIFT_RANGE[1]:
        body = flight.body
        raise GaingymError(
            f"{body.mass:g} kg on {body.area:.3g} m² at {flight.usual_speed:.0f} m/s means a lift "
            f"coefficient of {lift:.2g}, which no aircraft cruises at. Give the mass in kg, the "
            "span in m and the area in m²"
        )


def _settings_shown_by(flight: LoggedFlight) -> dict[str, float]:
    """The settings that the flight itself shows, for a log that has no parameters."""
    speed = flight.usual_speed / (flight.air.pitot_scale or 1.0)
    return {
        "AIRSPEED_CRUISE": round(speed, 1),
        "AIRSPEED_MIN": round(_SPEED_RANGE[0] * speed),
        "AIRSPEED_MAX": round(_SPEED_RANGE[1] * speed),
        "TRIM_THROTTLE": round(100 * float(np.median(flight.samples.throttle))),
        "ARSPD_USE": float(flight.air.pitot_scale is not None),
    }


def _level_flight(model: Model, flight: LoggedFlight) -> Trim:
    """The model's trim at the usual airspeed. A model that has none is refused."""
    try:
        return trim(model.airframe, flight.usual_speed)
    except GaingymError as error:
        cause = str(error).partition(". ")[0]  # its advice is for an airframe file's author
        raise GaingymError(
            f"the fit is no good, since {cause}. Fly a few minutes more, mostly level, with some "
            "climbs and changes of speed"
        ) from error


def _cautions_on_log(log: FlightLog, flight: LoggedFlight, flight_count: int) -> Iterator[str]:
    yield from log.cautions
    if flight_count > 1:
        yield f"The log holds {flight_count} flights. The longest was fitted, so give its mass."
    if not log.parameters:
        yield (
            "A table has no parameters. autopilot.param holds the speed and the throttle that were "
            "flown, and the gains start from ArduPlane's defaults."
        )
    if flight.air.pitot_scale is None and np.isfinite(flight.samples.pitot).any():
        yield "The logged airspeed has gaps or contradicts the ground speed, so it was left out."
    if flight.interval > 1 / GOOD_RATE:
        yield (
            f"The log has only {1 / flight.interval:.0f} samples a second, which can move the "
            "responses by 15 % and 15°. 50 a second are better."
        )


def _cautions_on_fit(
    model: Model, flight: LoggedFlight, parameters: Mapping[str, float]
) -> Iterator[str]:
    if not model.has_rudder:
        yield "No rudder had an effect, so the airframe has none, and no yaw gain is tuned."
    elif model.rudder_is_unsure:
        yield (
            "The rudder hardly moved but with the aileron, so its effect is largely assumed. "
            "Distrust tuned yaw gains, or fly again and move the rudder stick alone."
        )
    numbers = model.numbers
    at_bound = [key for key in _STABILITY if numbers[key].remark == AT_BOUND]
    if at_bound:
        yield (
            f"The fit of {', '.join(at_bound)} ran to its limit, so the log shows little stability "
            "there, or a sensor is wrong. Distrust the tuned gains of that axis."
        )
    if model.delay + model.airframe.controls.surface_lag < _QUICKEST_SERVO:
        yield (
            "The surfaces seem to follow at once, as no servo does, so margins will be too high. "
            "Log their commands, not their positions, and on the gyro's clock."
        )
    cruise = setting(parameters, "AIRSPEED_CRUISE")
    flown = flight.usual_speed / model.airframe.true_over_equivalent
    if abs(flown - cruise) > _ODD_CRUISE * cruise:
        yield (
            f"The aircraft flew at {flown:.0f} m/s, but AIRSPEED_CRUISE is {cruise:g}. The task "
            "flies by that setting, and the fit is best near the speed flown."
        )


def _cautions_on_parts(agreement: Agreement) -> Iterator[str]:
    for axis in agreement.unconfirmed:
        yield (
            f"Only one part of the log shows the {axis} response, so no other confirms it. "
            f"{DOUBLETS_ADVICE}."
        )


def identify_aircraft(
    log: FlightLog, mass: float, span: float, area: float | None
) -> Identification:
    """Fit an airframe to the log's longest flight, and judge the fit."""
    samples, flight_count = longest_flight(log.samples)
    check_sensors(samples)
    speed_ratio = log.true_over_equivalent or 1.0
    flight = LoggedFlight(
        samples=samples,
        air=fit_air_motion(samples, speed_ratio),
        body=Body(mass, span, area),
        air_density=_SEA_LEVEL_DENSITY / speed_ratio**2,
    )
    _check_size(flight)
    parameters = shareable(log.parameters) or _settings_shown_by(flight)
    flies_by_pitot = parameters.get("ARSPD_USE") == 1
    set_up = size_numbers(flight) | air_numbers(flight, log.true_over_equivalent, flies_by_pitot)
    lowest_speed = speed_ratio * max(setting(parameters, "AIRSPEED_MIN"), 1.0)
    model = fit_model(flight, lowest_speed, set_up)
    level = _level_flight(model, flight)
    agreement = compare_parts(flight, model, level)
    cautions = [
        *_cautions_on_log(log, flight, flight_count),
        *_cautions_on_fit(model, flight, parameters),
        *_cautions_on_parts(agreement),
    ]
    return Identification(
        model=model,
        level=level,
        agreement=agreement,
        predictions=predict_held_out(flight, model),
        seconds=seconds_of(samples),
        wind_speed=flight.air.wind_speed,
        parameters=parameters,
        cautions=tuple(cautions),
    )
