"""Would stepping several flights in SIMD lanes pay? This tries it on the costliest part: powers.

Both loops adapt θ for 64 flights. In the second the flights are innermost, so LLVM may vectorise.
"""

import numba
import numpy as np
from measuring import best_times

from gaingym.kernels.maths import power


@numba.njit(fastmath=True)
def flight_by_flight(theta, steps):
    for flight in range(theta.shape[1]):
        for _ in range(steps):
            for i in range(3):
                theta[i, flight] += 0.02 * (1 - power(theta[i, flight], 0.8))


@numba.njit(fastmath=True)
def in_lanes(theta, steps):
    for _ in range(steps):
        for i in range(3):
            for flight in range(theta.shape[1]):
                theta[i, flight] += 0.02 * (1 - power(theta[i, flight], 0.8))


if __name__ == "__main__":
    theta = np.full((3, 64), 0.5)
    apart, together = best_times(
        lambda: flight_by_flight(theta, 5000), lambda: in_lanes(theta, 5000)
    )
    each = 1e9 / (5000 * theta.size)
    print(f"ns per power: {apart * each:.1f} flight by flight, {together * each:.1f} in lanes")
    assembly = in_lanes.inspect_asm(in_lanes.signatures[0])
    print("vector exp and log:", "__svml_" in assembly or "_ZGV" in assembly)
