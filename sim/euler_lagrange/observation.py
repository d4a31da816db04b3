"""What an agent sees of an Euler-Lagrange plant: only what the controller knows."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...kernels.compiling import entry, kernel
from ...kernels.records import Array, Records
from ..observing import compress, show
from .loop import Episode

_OF_AN_AXIS = ("error", "recent_error", "s", "integral_share", "desired_rate")
_OF_AN_ACTUATOR = ("command", "recent_movement")


def names(axes: Iterable[str], actuators: Iterable[str]) -> tuple[str, ...]:
    return (
        *(f"{axis}.{what}" for axis in axes for what in _OF_AN_AXIS),
        *(f"{actuator}.{what}" for actuator in actuators for what in _OF_AN_ACTUATOR),
        *("theta0", "theta1", "theta2", "time"),
    )


@kernel
def observe_episode(episode: Episode, out: Array) -> None:
    score = episode.score
    port = episode.port
    place = 0
    for i in range(port.count):
        axis = episode.controller.axes[i]
        sizes = episode.coordinates[i]
        typical = score.errors[i].typical
        values = (
            axis.e / typical,
            score.errors[i].recent / typical,
            10 * axis.s / sizes.surface_size,
            axis.lambda2 * axis.integral / sizes.surface_size,
            port.qd_desired[i] / sizes.surface_size,
        )
        for value in values:
            place = show(out, place, (compress(value),))
    for i in range(port.count):
        actuator = episode.drive.actuators[i]
        movement = score.activity[i]
        used = 2 * (actuator.command - actuator.lowest) / (actuator.highest - actuator.lowest) - 1
        place = show(out, place, (used, compress(movement.recent / movement.typical)))
    theta = episode.controller.law.theta
    time = score.tick / score.usual_ticks
    last = (compress(10 * theta[0]), compress(10 * theta[1]), compress(10 * theta[2]), time)
    show(out, place, last)


@entry
def observe(episodes: Records, out: NDArray[np.float32]) -> None:
    for i in range(len(episodes)):
        observe_episode(episodes[i], out[i])
