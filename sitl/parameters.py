"""The parameters that the firmware is started with."""

from typing import cast

from ..controllers.autopilots.current.settings import RETURN_SETTINGS, SERVO_SETTINGS
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.autopilots.state import FAST_DT
from ..controllers.gains import Gains
from ..sim.fixed_wing.vehicle import Vehicle
from .physics import FRAME_DT

CENTRE_PULSE = 1500  # µs
THROW = 500  # µs to either side
_BRIDGE_SETTINGS = {
    "AHRS_EKF_TYPE": 3,
    "SCHED_LOOP_RATE": round(1 / FAST_DT),
    "SIM_RATE_HZ": round(1 / FRAME_DT),
    "SIM_ARSPD_RND": 0,  # the scenario's own noise is added to the airspeed
    "THR_FAILSAFE": 0,  # there is no radio
    "LOG_BACKEND_TYPE": 0,
    "TERRAIN_ENABLE": 0,
    "SIM_TERRAIN": 0,
    # Plain servos: the user's mixing and end points are applied by our physics.
    **{f"SERVO{channel}_MIN": CENTRE_PULSE - THROW for channel in range(1, 5)},
    **{f"SERVO{channel}_MAX": CENTRE_PULSE + THROW for channel in range(1, 5)},
}
# Of the settings that our model lacks, those that the firmware cannot fly on our physics either.
_WITHHELD = (
    *("Q_ENABLE", "SOAR_ENABLE", "LAND_TYPE"),  # no lift motors, thermals or deep stall
    *("FLAP_1_PERCNT", "FLAP_2_PERCNT", "TKOFF_FLAP_PCNT", "LAND_FLAP_PERCNT"),  # no flaps
    *("FWD_BAT_VOLT_MAX", "BATT_WATT_MAX", "RNGFND_LANDING"),  # no battery or rangefinder
    *("TKOFF_THR_MINACC", "TKOFF_THR_MINSPD"),  # nobody throws the aircraft
    "ALT_OFFSET",  # heights are scored against the mission's
    "SCHED_LOOP_RATE",  # our physics takes the servos at 50 Hz
)


def passed_on(vehicle: Vehicle) -> dict[str, float]:
    """The settings that the firmware flies with, and our model without."""
    return {name: value for name, value in vehicle.unmodelled.items() if name not in _WITHHELD}


def withheld(vehicle: Vehicle) -> dict[str, float]:
    """The settings that change the real aircraft's flight, and that neither side flies with."""
    return {name: value for name, value in vehicle.unmodelled.items() if name in _WITHHELD}


def firmware_parameters(vehicle: Vehicle, gains: Gains) -> dict[str, float]:
    """All the parameters that the firmware is started with."""
    ours_alone = (*SERVO_SETTINGS, *RETURN_SETTINGS)  # a return is in the mission as a loiter
    modelled = {name: value for name, value in vehicle.settings.items() if name not in ours_alone}
    modelled["THR_MIN"] = max(modelled["THR_MIN"], 0)  # our physics has no reverse thrust
    tuned = {key: cast(float, gains[name]) for name, key in PID_SETTINGS.items()}
    return passed_on(vehicle) | modelled | tuned | _BRIDGE_SETTINGS
