"""Loops from control textbooks, as arguments of `register_task`."""

import control
import numpy as np

import gaingym

QUIET = {"noise": 0, "disturbance": 0}


def step(size, at):
    return lambda t: np.array([size if t >= at else 0.0])


def kettle(x, u):
    return np.array([(20.0 - x[0] + 1.2 * u[0]) / 60.0, (x[0] - x[1]) / 8.0])


# Shared between tests, since numba compiles each function anew.
PLANTS = {
    "motor": {
        "system": control.tf([20], np.polymul([0.1, 1, 0], [0.005, 1])),
        "reference": step(1.0, 0.2),
        "limits": 12,
        "duration": 2,
        "dt": 0.001,
    },
    "speed": {
        "system": control.tf([20], [0.1, 1]),
        "reference": step(100.0, 0.5),
        "limits": 12,
        "duration": 2,
    },
    "tank": {
        "system": control.tf([0.002], [5, 1, 0]),
        "reference": step(0.5, 30.0),
        "limits": 10,
        "duration": 600,
        "dt": 0.2,
    },
    "oven": {
        "system": control.tf([0.8], [120, 1]),
        "reference": step(30.0, 10.0),
        "limits": {"low": 0, "high": 100},
        "delay": 20,
        "duration": 900,
        "dt": 0.5,
    },
    "kiln": {
        "system": control.tf([2], np.polymul([600, 1], [40, 1])),
        "reference": step(1.0, 100.0),
        "limits": 5,
        "duration": 3600,
    },
    "kettle": {
        "dynamics": kettle,
        "output": lambda x: x[1:2],
        "x0": [20, 20],
        "reference": step(90.0, 0.0),
        "limits": 100,
        "dt": 0.5,
        "duration": 400,
    },
}
SIMC = {"Kp": 3.75, "Ki": 3.75 / 120}  # Skogestad's rule for the oven


def register(name, **changes):
    gaingym.register_task(name, **PLANTS[name] | changes)
    return name
