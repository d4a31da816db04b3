"""Euler angles (roll, pitch, yaw) as generalised coordinates: the body rate is ω = W Θ'."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import Matrix, Vector


@kernel
def euler_to_body_rate(
    roll: float, pitch: float, roll_rate: float, pitch_rate: float
) -> tuple[Matrix, Matrix]:
    """W and its rate of change."""
    sr = math.sin(roll)
    cr = math.cos(roll)
    sp = math.sin(pitch)
    cp = math.cos(pitch)
    matrix = ((1.0, 0.0, -sp), (0.0, cr, sr * cp), (0.0, -sr, cr * cp))
    rate = (
        (0.0, 0.0, -cp * pitch_rate),
        (0.0, -sr * roll_rate, cr * cp * roll_rate - sr * sp * pitch_rate),
        (0.0, -cr * roll_rate, -sr * cp * roll_rate - cr * sp * pitch_rate),
    )
    return matrix, rate


@kernel
def body_to_euler_rate(roll: float, pitch: float) -> Matrix:
    """W⁻¹, which is singular at a pitch of ±90°."""
    sr = math.sin(roll)
    cr = math.cos(roll)
    tp = math.tan(pitch)
    cp = math.cos(pitch)
    return (1.0, sr * tp, cr * tp), (0.0, cr, -sr), (0.0, sr / cp, cr / cp)


@kernel
def body_to_earth(roll: float, pitch: float, yaw: float) -> Matrix:
    """The rotation matrix from body to earth axes."""
    sr = math.sin(roll)
    cr = math.cos(roll)
    sp = math.sin(pitch)
    cp = math.cos(pitch)
    sy = math.sin(yaw)
    cy = math.cos(yaw)
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


@kernel
def column(matrix: Matrix, j: int) -> Vector:
    return matrix[0][j], matrix[1][j], matrix[2][j]


@kernel
def weighted(diagonal: Vector, a: Vector) -> Vector:
    """A diagonal matrix times a vector."""
    return diagonal[0] * a[0], diagonal[1] * a[1], diagonal[2] * a[2]
