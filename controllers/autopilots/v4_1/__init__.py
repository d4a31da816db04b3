"""ArduPlane 4.1, on which the paper was validated."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY
from ..attitude import move_surfaces, yaw_terms
from ..energy import LOWEST_SPEED_ESTIMATE, move_throttle, read_pitot, settle_speed_and_height
from ..gains import SearchBounds
from ..interface import AutopilotModel
from ..sequencing import copy_position
from ..settings import STOCK
from ..state import Item
from .attitude import pitch_terms, roll_terms, speed_scaler
from .navigation import begin_item, navigate
from .state import Autopilot41
from .tecs import update_tecs

# A gain that is often 0 is searched on a linear scale.
_BOUNDS = {
    "ff": SearchBounds(0.05, 5.0),
    "p": SearchBounds(0.01, 2.0),
    "i": SearchBounds(0.01, 3.0),
    "d": SearchBounds(0.0, 0.05, searched=False),  # ArduPlane 4.0 has no rate D
    "tconst": SearchBounds(0.15, 1.5),
    "damp": SearchBounds(0.0, 2.0),
    "time_const": SearchBounds(1.0, 10.0),
    "thr_damp": SearchBounds(0.05, 3.0),
    "ptch_damp": SearchBounds(0.0, 2.0),
    "integ_gain": SearchBounds(0.01, 1.0),
}


@kernel
def update(pilot: Autopilot41, mission: list[Item], slow_step: bool) -> None:
    """One tick. Guidance and TECS run before the attitude loops."""
    # A low-pass filter of about three ticks.
    pilot.air.acceleration += (pilot.measured.forward_acceleration - pilot.air.acceleration) / 3
    if slow_step:
        navigate(pilot, mission)
        read_pitot(pilot)
        update_tecs(pilot)
    yaw = yaw_terms(pilot, speed_scaler(pilot), 1.0)
    move_surfaces(pilot, roll_terms(pilot), pitch_terms(pilot), yaw, True)
    move_throttle(pilot)


def switch_on(pilot: Autopilot41, mission: list[Item]) -> None:
    """Start the mission, at rest."""
    pilot.tecs.speed = LOWEST_SPEED_ESTIMATE
    pilot.tecs.speed_demand = pilot.air.true_over_equivalent * pilot.settings.airspeed_cruise
    pilot.tecs.base_throttle = pilot.settings.trim_throttle / 100
    copy_position(pilot.navigation.goal, pilot.measured)
    begin_item(pilot, mission, 0)


def settle_in_trim(pilot: Autopilot41, pitch: float) -> None:
    """Fill the filters and integrators as steady cruise at this pitch (rad) would have."""
    settle_speed_and_height(pilot, pitch)
    tecs = pilot.tecs
    trim = pilot.outputs
    tecs.averaged_height = pilot.measured.height
    tecs.pitch_integral = pitch * tecs.speed * pilot.settings.tecs_time_const * GRAVITY
    pilot.roll_rate.integral = trim.aileron
    pilot.pitch_rate.integral = trim.elevator


AUTOPILOT = AutopilotModel(
    name="ArduPlane 4.1",
    layout=Autopilot41,
    defaults=STOCK,
    bounds=_BOUNDS,
    update=update,
    switch_on=switch_on,
    settle_in_trim=settle_in_trim,
)
