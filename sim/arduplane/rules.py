"""How a flight of the `arduplane` tasks is disturbed and scored.

Of the autopilot, `assess` reads only the roll and pitch demands, the throttle and the item being
flown, so a real firmware's flight can be scored by the same code.
"""

import math

from ...controllers.autopilots.current.attitude import pitch_offset
from ...controllers.autopilots.current.state import CurrentAutopilot
from ...controllers.autopilots.state import TICKS_PER_SLOW_STEP, Item, Navigator
from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, dot, times, vector
from ...plants.fixed_wing.motion import Air, air_velocity, body_to_earth, motion_of
from ..cost.score import note_error
from ..fixed_wing.flight import Flight
from ..fixed_wing.moving import change_mass
from ..fixed_wing.rules import Rules, is_scored
from ..fixed_wing.trace import Sample
from .faults import Faults, strike
from .references import References, cross_track, follow_mission
from .symptoms import Symptoms, watch

ERRORS = {"roll": "deg", "pitch": "deg", "height": "m", "airspeed": "m/s", "cross_track": "m"}


class PathErrors:
    """Reference − true value, held between slow steps."""

    height: float
    airspeed: float
    cross_track: float


class ArduPlaneFlight(Flight):
    """A flight's record, with its faults, its references and its symptoms."""

    autopilot: CurrentAutopilot
    fault_tick: int
    planned_faults: Faults
    faults: Faults  # now
    references: References
    path_errors: PathErrors
    symptoms: Symptoms


class ArduPlaneSample(Sample):
    """A sample of the trace, with the references and the errors from them."""

    north_reference: float
    east_reference: float
    height_reference: float
    airspeed_reference: float
    error_roll: float
    error_pitch: float
    error_height: float
    error_airspeed: float
    error_cross_track: float


@kernel
def disturb(flight: ArduPlaneFlight) -> None:
    """Change the mass and let the faults strike, each on its own tick."""
    change_mass(flight)
    if flight.score.tick == flight.fault_tick:
        strike(flight.aircraft.airframe, flight.planned_faults, flight.faults)


@kernel
def _measure_path(flight: ArduPlaneFlight, mission: list[Item], air: Air) -> None:
    references = flight.references
    errors = flight.path_errors
    motion = motion_of(flight.aircraft)
    rotation = body_to_earth(motion.attitude)
    index = flight.autopilot.navigation.index
    velocity = times(rotation, motion.velocity)
    follow_mission(references, mission, index, motion.position, velocity, vector(flight.wind))
    relative = air_velocity(motion.velocity, rotation, air)
    errors.height = references.ideal.measured.height + motion.position[2]
    errors.airspeed = references.airspeed - math.sqrt(dot(relative, relative))
    errors.cross_track = cross_track(references, motion.position)


@kernel
def assess(flight: ArduPlaneFlight, mission: list[Item], air: Air) -> bool:
    """Note the errors of this tick, after `sense`. True if they count."""
    score = flight.score
    pilot = flight.autopilot
    path = flight.path_errors
    if score.tick % TICKS_PER_SLOW_STEP == 0:
        _measure_path(flight, mission, air)
    roll = (pilot.demands.roll - flight.true_roll) * DEGREES
    pitch = (pilot.demands.pitch - flight.true_pitch) * DEGREES
    pitch += pitch_offset(pilot.settings, pilot.outputs.throttle)
    # The second values are for an agent's eyes only, and are as the aircraft measures them.
    note_error(score, 0, roll, pilot.roll.error)
    note_error(score, 1, pitch, pilot.pitch.error)
    note_error(score, 2, path.height, path.height)
    note_error(score, 3, path.airspeed, flight.references.airspeed - pilot.air.airspeed)
    note_error(score, 4, path.cross_track, path.cross_track)
    return is_scored(flight, flight.references.ideal)


@kernel
def _watch_and_assess(flight: ArduPlaneFlight, mission: list[Item], air: Air) -> bool:
    if flight.score.tick % TICKS_PER_SLOW_STEP == 0:
        watch(flight.symptoms, flight.autopilot)
    return assess(flight, mission, air)


@kernel
def navigator_of(flight: ArduPlaneFlight) -> Navigator:
    return flight.references.ideal


@kernel
def annotate(flight: ArduPlaneFlight, sample: ArduPlaneSample) -> None:
    place = flight.references.ideal.measured
    errors = flight.score.errors
    sample.north_reference = place.north
    sample.east_reference = place.east
    sample.height_reference = place.height
    sample.airspeed_reference = flight.references.airspeed
    sample.error_roll = errors[0].now.value
    sample.error_pitch = errors[1].now.value
    sample.error_height = errors[2].now.value
    sample.error_airspeed = errors[3].now.value
    sample.error_cross_track = errors[4].now.value


PHYSICAL_ERRORS = Rules(
    ArduPlaneFlight, ArduPlaneSample, disturb, _watch_and_assess, navigator_of, annotate
)
