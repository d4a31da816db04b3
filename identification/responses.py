"""How fast an airframe rolls and pitches for a command that swings.

A log shows this well. It shows single coefficients poorly, as they can stand in for each other.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..plants.fixed_wing.airframe import Airframe
from ..plants.fixed_wing.linear import linearise
from ..plants.fixed_wing.trim import STATES, Trim

Responses = NDArray[np.complex128]  # rad/s per full command, of shape (axes, frequencies)

RESPONSE_AXES = ("roll", "pitch")
FREQUENCIES = (1.0, 2.0)  # Hz: about where the rate loops' margins are decided


def responses(
    airframe: Airframe, delay: float, level: Trim, frequencies: Iterable[float] = FREQUENCIES
) -> Responses:
    """The responses of the roll and pitch rates to their commands, about level flight."""
    dynamics, inputs = linearise(airframe, level)
    controls = airframe.controls
    columns = []
    for frequency in frequencies:
        s = 2j * np.pi * frequency
        states = np.linalg.solve(s * np.eye(len(STATES)) - dynamics, inputs)
        roll = states[STATES.index("p"), 0] * controls.aileron
        pitch = states[STATES.index("q"), 1] * controls.elevator
        actuator = np.exp(-s * delay) / (1 + s * controls.surface_lag)
        columns.append([roll * actuator, pitch * actuator])
    return np.array(columns).T
