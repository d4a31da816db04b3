"""Dryden gusts (MIL-F-8785C), in body axes."""

import math
from typing import Annotated

from ..kernels.compiling import kernel
from ..kernels.maths import Vector
from ..kernels.records import Array
from .noise import Stream, normal

# Light turbulence at 50 m, from Beard and McLain, Small Unmanned Aircraft.
LENGTHS = (200.0, 200.0, 50.0)  # m
INTENSITIES = (1.06, 1.06, 0.7)  # m/s, standard deviation
_SPECTRUM_FACTORS = (2, 3, 3)  # a filter's gain is σ √(this · V/L)
_LAG_SPANS = (4, 4, 3)  # the roll, pitch and yaw lags are this · span/(π V) seconds


class Gusts:
    """The gust filters: their coefficients and their state."""

    stream: Stream
    pole: Annotated[Array, 3]  # V/L, 1/s
    drive: Annotated[Array, 3]  # per sample of unit noise
    first: Annotated[Array, 3]  # the two stages of each filter
    second: Annotated[Array, 3]
    blend: Annotated[Array, 3]  # per step, for the roll, pitch and yaw lags
    roll_drive: float
    per_metre: float  # 1/(V·dt)
    lagged: Annotated[Array, 3]


def set_up_gusts(gusts: Gusts, turbulence: float, airspeed: float, span: float, dt: float) -> None:
    """Set the filters' coefficients, for noise of unit intensity: N(0, 1)/√dt per sample."""
    for axis, (length, intensity) in enumerate(zip(LENGTHS, INTENSITIES, strict=True)):
        pole = airspeed / length
        gusts.pole[axis] = pole
        gusts.drive[axis] = turbulence * intensity * math.sqrt(_SPECTRUM_FACTORS[axis] * pole * dt)
        gusts.blend[axis] = -math.expm1(-dt * math.pi * airspeed / (_LAG_SPANS[axis] * span))
    # The gain of the standard's filter for the rolling gust.
    shape = (math.pi / (4 * span)) ** (1 / 6) / LENGTHS[2] ** (1 / 3)
    gusts.roll_drive = (
        turbulence * INTENSITIES[2] * shape * math.sqrt(0.8 * math.pi / airspeed / dt)
    )
    gusts.per_metre = 1 / (airspeed * dt)


@kernel
def _transverse(gusts: Gusts, axis: int, dt: float) -> float:
    """Step a sideways or vertical gust's filter, (s + a/√3)/(s + a)², as two lags in series."""
    pole = gusts.pole[axis]
    gusts.second[axis] += (gusts.first[axis] - pole * gusts.second[axis]) * dt
    gusts.first[axis] += gusts.drive[axis] * normal(gusts.stream) - pole * gusts.first[axis] * dt
    return float(gusts.first[axis] + (1 / math.sqrt(3.0) - 1) * pole * gusts.second[axis])


@kernel
def _lag_step(gusts: Gusts, axis: int, value: float) -> float:
    """Move one of the three lags towards a value, and return by how much it moved."""
    step: float = gusts.blend[axis] * (value - gusts.lagged[axis])
    gusts.lagged[axis] += step
    return step


@kernel
def next_gust(gusts: Gusts, dt: float) -> tuple[Vector, Vector]:
    """The air's velocity (m/s) and its rotation (rad/s)."""
    gusts.first[0] += gusts.drive[0] * normal(gusts.stream) - gusts.pole[0] * gusts.first[0] * dt
    v = _transverse(gusts, 1, dt)
    w = _transverse(gusts, 2, dt)
    _lag_step(gusts, 0, gusts.roll_drive * normal(gusts.stream))
    pitching = -_lag_step(gusts, 1, w) * gusts.per_metre
    yawing = _lag_step(gusts, 2, v) * gusts.per_metre
    return (gusts.first[0], v, w), (gusts.lagged[0], pitching, yawing)
