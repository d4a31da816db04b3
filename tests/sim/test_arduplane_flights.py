"""The model of current ArduPlane against the firmware's own flights."""

import numpy as np
import pytest
from arduplane_support import CALM, task_with
from support import DATA

import gaingym
from gaingym.controllers.autopilots.current.settings import DEFAULTS, SERVO_SETTINGS
from gaingym.formats.tasks import load_task

FLIGHTS, FACTS, PARAMETERS = (
    np.genfromtxt(DATA / "arduplane" / name, delimiter=",", names=True, dtype=None, deletechars="")
    for name in ("flights.csv", "flight-facts.csv", "parameters.csv")
)


def parameters_of(flight):
    rows = zip(PARAMETERS["name"].tolist(), PARAMETERS[flight].tolist(), strict=True)
    return {name: value for name, value in rows if name in DEFAULTS}


def fly(flight):
    airframe, mass = ("x8", 3.364) if flight.startswith("x8") else ("sitl-plane", 2)
    scenario = CALM | {
        "mass_after": int(flight[-3]) if flight.endswith("kg") else mass,
        "mass_change_time": 90,
        "wind_speed": 4 if flight.endswith("wind4") else 0,
        "wind_from": 270,
        "delay": 0.05 if flight.endswith("delay50") else 0,
        "speed_estimate": 1,  # the firmware was given the true state
    }
    settings = parameters_of(flight) | {"LAND_WIND_COMP": 0}  # the firmware knew of no wind
    files = {"airframe": airframe, "mission": DATA / "paper-mission.waypoints"}
    return gaingym.simulate(task_with(settings, scenario=scenario, **files))


@pytest.mark.parametrize("facts", FACTS, ids=FACTS["flight"])
def test_reference_flight(facts):
    run, reference = fly(facts["flight"]), FLIGHTS[FLIGHTS["flight"] == facts["flight"]]
    trace = run.trace
    assert run.outcome == "landed"
    flown = (trace["item"] > 1) & (trace["flare"] == 0)
    for name in ("roll", "pitch", "height"):
        error = np.abs(trace[f"{name}_demand"] - trace[name])[flown].mean()
        assert 0.9 < error / facts[f"{name}_error"] < 1.1, name
    for name in ("aileron", "elevator"):
        movement = 10 * np.abs(np.diff(trace[name][flown])).mean()
        assert 0.65 < movement / facts[f"{name}_movement"] < 1.15, name
    if facts["flight"].endswith("1kg"):
        return  # a limit cycle, whose phase no model can follow
    for name, most in (("height", 0.6), ("airspeed", 0.2)):
        apart = np.interp(reference["t"], trace["t"], trace[name]) - reference[name]
        assert np.sqrt(np.mean(apart**2)) < most, name
    north, east = (trace[axis][-1] - facts[f"touchdown_{axis}"] for axis in ("north", "east"))
    assert np.hypot(north, east) < 5


def test_sitl_plane_has_the_settings_that_the_firmware_gives_it():
    settings = load_task("arduplane", airframe="sitl-plane").vehicle.settings
    assert {
        n: v for n, v in settings.items() if n not in (*SERVO_SETTINGS, "MIXING_OFFSET")
    } == parameters_of("sitl-plane-stock")
