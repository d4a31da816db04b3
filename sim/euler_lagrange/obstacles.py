"""Says why PID does not hold a linear plant."""

import numpy as np

from ...kernels.records import Array
from ...plants.euler_lagrange.state_space import Matrices
from .bode import HARMLESS_GROWTH


def _zeros(matrices: Matrices) -> Array:
    """The plant's finite transmission zeros."""
    from scipy.linalg import eigvals

    a, b, c = matrices
    whole = np.block([[a, b], [c, np.zeros((len(c), len(c)))]])
    is_state = np.arange(len(whole)) < len(a)
    with np.errstate(all="ignore"):
        found = eigvals(whole, np.diag(is_state).astype(float))
    is_finite = np.abs(found) < 1e4 * (1 + np.abs(a).max())  # rounding leaves the others just large
    return np.asarray(found[is_finite])


def _lacks_rank(matrix: Array) -> bool:
    tolerance = 1e-7 * np.abs(matrix).max()
    return bool(np.linalg.matrix_rank(matrix, tolerance) < min(matrix.shape))


def likeliest_obstacle(matrices: Matrices, axes: list[str], duration: float) -> str:
    """Why PID does not hold the plant, in words. Modes too slow for `duration` do not count."""
    a, b, c = matrices
    slow = HARMLESS_GROWTH / duration
    poles = np.linalg.eigvals(a)
    for pole in poles[poles.real > slow]:
        shifted = a - pole * np.eye(len(a))
        unstable = f"it has an unstable mode, at s = {pole.real:+.3g}"
        if _lacks_rank(np.hstack([shifted, b])):
            return f"{unstable}, which no input moves"
        if _lacks_rank(np.vstack([shifted, c])):
            return f"{unstable}, which no output shows"
    zeros = _zeros(matrices).real
    if (zeros > slow).any():
        return (
            f"it has a zero at s = {zeros[zeros > slow].min():+.3g}, so an output first moves the "
            "wrong way, or holding it lets the rest of the plant fall"
        )
    # Far above all poles and zeros, the response's sign is that of the output's first movement.
    fast = 10 * (np.abs(poles).max() + np.abs(zeros).max(initial=0) + slow)
    responses = np.diag(c @ np.linalg.solve(fast * np.eye(len(a)) - a, b))
    for number, (axis, response) in enumerate(zip(axes, responses, strict=True), 1):
        if response == 0:
            return (
                f"input {number} does not move output {number}, {axis}; put them in the same order"
            )
        if response < 0:
            return f"input {number} moves its output, {axis}, the negative way; reverse its sign"
    return "its outputs lag too far behind its inputs, or its limits are too low"
