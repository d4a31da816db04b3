"""The scenario keys of a fixed wing, and their usual ranges."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import Interval
from ..keys import COMMON_KEYS, delay
from ..scenario import Choice, Key, ScenarioSetting, check_settings
from .mission import MAX_DURATION, Mission
from .vehicle import Vehicle

_LONGEST_DELAY = 0.6  # s
_SHORTEST_ENDLESS = 300  # s for which an endless mission is flown, at least
_SPARE_TIME = 120  # s

KEYS = {
    "mass_after": Key(
        "mass after the change, kg; ranges are log-uniform", Interval(1e-3, 1e6), log=True
    ),
    "mass_change_time": Key("when the mass changes, s", Interval(0, 1e9)),
    "thrust_follows_mass": Key("rescale thrust with mass, as the paper's simulator does", None),
    "wind_speed": Key("steady wind, m/s", Interval(0, 100)),
    "wind_from": Key("where the wind comes from, degrees east of north", Interval(-720, 720)),
    "turbulence": Key("Dryden gusts; 1 is light, 2 moderate", Interval(0, 20)),
    "airspeed_noise": Key("standard deviation, m/s", Interval(0, 20)),
    "gyro_noise": Key("standard deviation, rad/s", Interval(0, 5)),
    "attitude_noise": Key("standard deviation of roll and pitch, rad", Interval(0, 0.2)),
    "delay": replace(delay.KEY, valid=Interval(0, _LONGEST_DELAY), neutral=None),
    "aero_spread": Key(
        "largest relative error of each coefficient", Interval(0, 1, open_high=True)
    ),
    "duration": Key("time limit, s", Interval(0.1, MAX_DURATION)),
}
WEATHER: dict[str, ScenarioSetting] = {
    "mass_change_time": (60.0, 120.0),
    "thrust_follows_mass": False,
    "wind_speed": (0.0, 4.0),
    "wind_from": (0.0, 360.0),
    "turbulence": (0.0, 1.0),
    "airspeed_noise": 0.2,
    "gyro_noise": 0.0025,
    "attitude_noise": 0.001,
    "delay": 0.0,
    "aero_spread": 0.0,
}
_PAPER_EXPERIMENT: dict[str, ScenarioSetting] = {
    **dict.fromkeys(WEATHER, 0.0),
    "mass_change_time": 90.0,
    "thrust_follows_mass": True,
    "airspeed_noise": 0.2,  # calibrated to the firmware's errors at constant mass
    "duration": 150.0,
}


def time_allowed(vehicle: Vehicle, mission: Mission) -> float:
    """A flight's time limit in s: one pass of an endless mission, or ample time to finish."""
    estimate = mission.estimate_seconds(vehicle.settings)
    if mission.endless:
        return float(round(max(estimate, _SHORTEST_ENDLESS)))
    return float(round(2 * estimate + _SPARE_TIME))


def scenarios_for(
    vehicle: Vehicle,
    mission: Mission,
    keys: Mapping[str, Key],
    usual: Mapping[str, ScenarioSetting],
) -> dict[str, Any]:
    """A task's two scenario fields: the `usual` ranges, and over them the airframe file's."""
    known = {**COMMON_KEYS, **keys}
    # An airframe file serves every task, so it may hold keys that this one has not.
    given = {name: value for name, value in vehicle.scenario.items() if name in known}
    own = check_settings(known, given)
    duration = min(time_allowed(vehicle, mission), MAX_DURATION)
    scenario = {**usual, "duration": duration, **own}
    return {"scenario": scenario, "reference_scenario": scenario}


def whole_flight_scenarios(vehicle: Vehicle, mission: Mission) -> dict[str, Any]:
    masses = (0.8 * vehicle.airframe.mass, 1.25 * vehicle.airframe.mass)
    return scenarios_for(vehicle, mission, KEYS, {**WEATHER, "mass_after": masses})


def paper_scenarios(vehicle: Vehicle) -> dict[str, Any]:
    mass = vehicle.airframe.mass
    return {
        "scenario": {**_PAPER_EXPERIMENT, "mass_after": Choice((mass / 2, mass, 2 * mass))},
        "reference_scenario": {**_PAPER_EXPERIMENT, "mass_after": mass},
    }
