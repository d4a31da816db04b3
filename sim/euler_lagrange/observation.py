"""What an agent sees of an Euler-Lagrange plant: only what the controller knows."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...kernels.compiling import entry, kernel
from ...kernels.records import Array, Records
from ..observing import compress, show
from .loop import Episode


def names(axes: Iterable[str], actuators: Iterable[str]) -> tuple[str, ...]:
    return (
        *(
            f"{axis}.{what}"
            for axis in axes
            for what in ("error", "recent_error", "s", "integral_share", "desired_rate")
        ),
        *(
            f"{actuator}.{what}"
            for actuator in actuators
            for what in ("command", "recent_movement")
        ),
        *("theta0", "theta1", "theta2", "time"),
    )


@kernel
def observe_episode(episode: Episode, out: Array) -> None:
    score, port, law, place = episode.score, episode.port, episode.controller.law, 0
    for i in range(port.count):
        axis, sizes = episode.controller.axes[i], episode.coordinates[i]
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
        actuator, movement = episode.drive.actuators[i], score.activity[i]
        used = 2 * (actuator.command - actuator.lowest) / (actuator.highest - actuator.lowest) - 1
        place = show(out, place, (used, compress(movement.recent / movement.typical)))
    theta = law.theta
    show(
        out,
        place,
        (
            compress(10 * theta[0]),
            compress(10 * theta[1]),
            compress(10 * theta[2]),
            score.tick / score.usual_ticks,
        ),
    )


@entry
def observe(episodes: Records, out: NDArray[np.float32]) -> None:
    for i in range(len(episodes)):
        observe_episode(episodes[i], out[i])
