"""From a controller's wishes to what reaches the actuators: offset, limits, delay and gain."""

from typing import Annotated

from ..kernels.compiling import kernel
from ..kernels.maths import clip
from ..kernels.records import Array
from .cost.score import MAX_CHANNELS, Score, note_command

_HISTORY = 1024  # commands of all actuators together; a power of two, so that a mask wraps it


class Actuator:
    """One actuator's limits, and its latest command."""

    lowest: float
    highest: float
    offset: float  # a gain of the residual controller
    command: float


class Drive:
    """The part of an episode's record between the controller and the plant."""

    delay: float  # ticks
    gain: float  # on what the actuators deliver
    actuators: Annotated[list[Actuator], MAX_CHANNELS]
    history: Annotated[Array, _HISTORY]  # a ring, written only if there is a delay


def longest_delay(actuators: int) -> int:
    """The most ticks of delay that the history has room for."""
    return _HISTORY // actuators - 2


def hold(drive: Drive, commands: tuple[float, ...]) -> None:
    """Fill the history as if these had been commanded for ever."""
    for i, command in enumerate(commands):
        drive.actuators[i].command = command
        drive.history[_HISTORY - len(commands) + i :: -len(commands)] = command


@kernel
def command(drive: Drive, score: Score, count: int, index: int, wanted: float) -> None:
    """Give one of `count` actuators its command for this tick."""
    actuator = drive.actuators[index]
    value = clip(wanted + actuator.offset, actuator.lowest, actuator.highest)
    at_limit = (value <= actuator.lowest) | (value >= actuator.highest)
    note_command(score, index, value, value - actuator.command, at_limit)
    actuator.command = value
    if drive.delay:
        drive.history[(score.tick * count + index) & (_HISTORY - 1)] = value


@kernel
def delayed(drive: Drive, tick: int, count: int, index: int) -> float:
    """The command that arrives now, without the gain. A part of a tick is interpolated."""
    if not drive.delay:
        return drive.actuators[index].command
    whole = int(drive.delay)
    newer: float = drive.history[((tick - whole) * count + index) & (_HISTORY - 1)]
    older: float = drive.history[((tick - whole - 1) * count + index) & (_HISTORY - 1)]
    return newer + (drive.delay - whole) * (older - newer)
