"""Scalar and 3-vector arithmetic for kernels. Vectors are tuples, so they stay in registers."""

import math

from .compiling import kernel
from .records import Array

Vector = tuple[float, float, float]

GRAVITY = 9.80665  # m/s², standard
DEGREES = 180 / math.pi  # per radian
RADIANS = math.pi / 180  # per degree


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def limit(value: float, size: float) -> float:
    return clip(value, -size, size)


@kernel
def approach(previous: float, wanted: float, largest_step: float) -> float:
    """Move from `previous` towards `wanted`, as a rate limiter does."""
    return clip(wanted, previous - largest_step, previous + largest_step)


@kernel
def power(base: float, exponent: float) -> float:
    """base^exponent for base ≥ 0 and exponent > 0."""
    return math.exp(exponent * math.log(base)) if base > 0 else 0.0


@kernel
def _small_atan(t: float) -> float:
    """atan(t) by its series, for |t| < 0.2."""
    t2 = t * t
    t4 = t2 * t2
    tail = 1 / 9 - t2 / 11 + t4 * (1 / 13 - t2 / 15)
    return t * (1 - t2 / 3 + t4 * (1 / 5 - t2 / 7 + t4 * tail))


@kernel
def angle_of(y: float, x: float) -> float:
    """atan2(y, x), within 1e-12 rad.

    Within ±90°, it is a series about the nearest multiple of 22.5°, which is faster than libm.
    """
    size = abs(y)
    if size < 0.2 * x:
        return _small_atan(y / x)
    if not x > 0:
        return math.atan2(y, x)
    if size < 0.668 * x:
        near, cos, sin = math.pi / 8, 1.0, math.sqrt(2.0) - 1  # only their ratio counts
    elif size < 1.497 * x:
        near, cos, sin = math.pi / 4, 1.0, 1.0
    elif size < 5 * x:
        near, cos, sin = 3 * math.pi / 8, math.sqrt(2.0) - 1, 1.0
    else:
        near, cos, sin = math.pi / 2, 0.0, 1.0
    return math.copysign(near + _small_atan((cos * size - sin * x) / (cos * x + sin * size)), y)


@kernel
def vector(values: Array) -> Vector:
    return values[0], values[1], values[2]


@kernel
def store(target: Array, source: tuple[float, ...]) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


Matrix = tuple[Vector, Vector, Vector]  # rows


@kernel
def times(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@kernel
def transposed_times(matrix: Matrix, a: Vector) -> Vector:
    return add(add(scale(a[0], matrix[0]), scale(a[1], matrix[1])), scale(a[2], matrix[2]))
