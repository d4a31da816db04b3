"""Fits a fixed-wing task with a user's airframe, mission and parameter file."""

import contextlib
from dataclasses import replace

from ..controllers.autopilots import v4_1
from ..errors import GaingymError
from ..notes import note
from ..plants.fixed_wing.trim import trim
from ..sim.fixed_wing.task import FixedWingTask
from ..sim.fixed_wing.vehicle import Vehicle
from .airframes import is_built_in, load_vehicle
from .ardupilot.missions import read_mission
from .ardupilot.parameters import read_parameters
from .files import PathLike, errors_in

_MOST_NAMED = 20  # settings; a longer list would bury the warnings
_OLD_FIRMWARE = (
    "This task flies the paper's autopilot, ArduPlane 4.1. For 4.7, use the task arduplane."
)
_STAND_IN = (
    "But {name} is only a stand-in: a parameter file does not describe an airframe. Write yours "
    "with `gaingym airframe --template mine.toml`, edit it, and add `--airframe mine.toml`; "
    "or fit it to a flight log with `gaingym identify`"
)


def _set_up_in_words(vehicle: Vehicle) -> str:
    settings = vehicle.settings
    sensor = "an airspeed sensor" if settings["ARSPD_USE"] else "no airspeed sensor"
    if "ARSPD_USE" not in vehicle.chosen:
        sensor += " (assumed)"
    if settings["ELEVONS"]:
        mixer = "elevons"
    elif settings["V_TAIL"]:
        mixer = "a V-tail"
    else:
        mixer = "no mixing"
    throttle = f"{settings['THR_MIN']:g} to {settings['THR_MAX']:g} % throttle"
    return f"{sensor}, {mixer} and {throttle}"


def _lack_of_power(vehicle: Vehicle) -> list[str]:
    """A caution if THR_MAX is too low for level flight at cruise."""
    most = vehicle.settings["THR_MAX"]
    cruise = vehicle.settings["AIRSPEED_CRUISE"]
    with contextlib.suppress(GaingymError):  # one that cannot trim at all is refused later
        needed = 100 * trim(vehicle.airframe, cruise).controls.throttle
        if needed > most:
            return [
                f"THR_MAX is {most:g} %, but {vehicle.name} needs {needed:.0f} % to fly level at "
                f"{cruise:g} m/s. It may not even take off."
            ]
    return []


def with_parameter_file(vehicle: Vehicle, path: PathLike) -> Vehicle:
    """The vehicle with the settings in an ArduPlane parameter file. Tells the user what counted."""
    read = read_parameters(path, vehicle.settings)
    with errors_in(path):
        vehicle = vehicle.with_settings(read.settings)
    if len(read.used) > _MOST_NAMED:
        note(f"{path}: used {len(read.used)} settings")
    elif read.used:
        note(f"{path}: used {', '.join(sorted(read.used))}")
    if vehicle.autopilot is v4_1.AUTOPILOT:
        cautions = [_OLD_FIRMWARE, *read.cautions]
    else:
        note(f"{path}: flown with {_set_up_in_words(vehicle)}")
        cautions = [*read.cautions, *_lack_of_power(vehicle)]
    return replace(
        vehicle, cautions=tuple(cautions), system_id=read.system_id, unmodelled=read.unmodelled
    )


def refit(
    task: FixedWingTask,
    airframe: PathLike | None = None,
    mission: PathLike | None = None,
    autopilot: PathLike | None = None,
) -> FixedWingTask:
    """The task with a user's files. Its earlier ones are read again if they depend on a new one."""
    vehicle = task.vehicle
    earlier = task.recipe.files
    if airframe is None and autopilot is not None and "autopilot" in earlier:
        airframe = earlier.get("airframe", vehicle.name)  # to be rid of the earlier parameters
    if airframe is not None:
        vehicle = load_vehicle(airframe, task)
        if autopilot is None:
            autopilot = earlier.get("autopilot")
    label = vehicle.name
    if autopilot is not None:
        vehicle = with_parameter_file(vehicle, autopilot)
        label += f" with {autopilot}"
    if mission is None:
        mission = earlier.get("mission")
    route = None
    if mission is not None:
        route = read_mission(mission, {**vehicle.chosen, **vehicle.settings})
    with errors_in(label):
        try:
            fitted = task.refitted(vehicle, route)
        except GaingymError as error:
            if autopilot is None or not is_built_in(airframe or earlier.get("airframe")):
                raise
            raise GaingymError(f"{error}. {_STAND_IN.format(name=vehicle.name)}") from None
    for caution in fitted.cautions:
        note(f"Warning: {caution}")
    return fitted
