"""What an agent sees on the `arduplane` tasks: only what the aircraft can measure, and no clock."""

import math

import numpy as np
from numpy.typing import NDArray

from ...controllers.autopilots.current.state import FilteredRateLoop
from ...controllers.autopilots.gains import LOOPS
from ...controllers.autopilots.state import FULL_TRAVEL, loops_of
from ...kernels.compiling import entry, kernel
from ...kernels.records import Array, Records
from ..fixed_wing.observation import S_SCALES, SHARED_NAMES, show_commands_and_condition
from ..observing import compress, show
from .rules import ERRORS, ArduPlaneFlight
from .symptoms import Response

NAMES = (
    *(f"{error}.{what}" for error in ERRORS for what in ("error", "recent_error")),
    *(f"{loop}.{what}" for loop in LOOPS for what in ("s", "theta0", "rho")),
    *(
        f"{axis}.{what}"
        for axis in ("roll", "pitch")
        for what in ("effect", "shake", "integral", "slew_limiter")
    ),
    *("extra_throttle", "angle_of_attack"),
    *SHARED_NAMES,
)


@kernel
def _axis_health(response: Response, loop: FilteredRateLoop) -> tuple[float, ...]:
    return (
        math.log(response.effect),
        compress(response.shake),
        4 * loop.integral / FULL_TRAVEL,
        1 - loop.limiter.gain,
    )


@kernel
def observe_flight(flight: ArduPlaneFlight, out: Array) -> None:
    pilot = flight.autopilot
    symptoms = flight.symptoms
    path = flight.path_errors
    place = 0
    too_slow = flight.references.airspeed - pilot.air.airspeed
    errors = (pilot.roll.error, pilot.pitch.error, path.height, too_slow, path.cross_track)
    for i, error in enumerate(errors):
        channel = flight.score.errors[i]
        sizes = (compress(error / channel.typical), compress(channel.recent / channel.typical))
        place = show(out, place, sizes)
    for i, loop in enumerate(loops_of(pilot)):
        surface = compress(S_SCALES[i] * loop.axes[0].s)
        place = show(out, place, (surface, compress(loop.law.theta[0]), compress(loop.law.rho)))
    place = show(out, place, _axis_health(symptoms.roll, pilot.roll_rate))
    place = show(out, place, _axis_health(symptoms.pitch, pilot.pitch_rate))
    place = show(out, place, (4 * symptoms.extra_throttle, 10 * symptoms.angle_of_attack))
    show_commands_and_condition(flight, out, place)


@entry
def observe(flights: Records, out: NDArray[np.float32]) -> None:
    for i in range(len(flights)):
        observe_flight(flights[i], out[i])
