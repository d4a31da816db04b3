"""A plant that steps itself, linearised over one control step, and PID's loop around it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.state_space import jacobian
from .gains import Pid, in_parallel_form

_SECTIONS = 6  # all-pass filters for a dead time; they are within 1° of it up to a lag of 120°


class Tick(NamedTuple):
    """z → A z + B u over one control step. z ends with q and qd, as the controller sees them."""

    A: Array
    B: Array
    dt: float

    def response(self, frequencies: ArrayLike) -> tuple[Array, Array]:
        """Of q and of qd to the commands, each of shape (*frequencies, n, n)."""
        n = self.B.shape[1]
        turns = np.exp(1j * np.asarray(frequencies) * self.dt)[..., None, None]
        whole = np.linalg.solve(turns * np.eye(len(self.A)) - self.A, self.B)
        return whole[..., -2 * n : -n, :], whole[..., -n:, :]

    def behind_all_pass(self, delay: float) -> "Tick":
        """With a first-order all-pass filter on the commands, which stands for a short delay."""
        size, n = self.B.shape
        ratio = (self.dt - delay) / (self.dt + delay)
        ones = np.eye(n)
        a = np.block([[-ratio * ones, np.zeros((n, size))], [self.B, self.A]])
        b = np.vstack([(1 - ratio**2) * ones, ratio * self.B])
        return Tick(a, b, self.dt)

    def delayed(self, dead_time: float) -> "Tick":
        sections = min(math.ceil(dead_time / self.dt), _SECTIONS)
        tick = self
        for _ in range(sections):
            tick = tick.behind_all_pass(dead_time / sections)
        return tick

    def growth(self, pid: Pid, factor: float = 1.0) -> float:
        """Of the closed loop's worst mode, per second. `factor` is on the command."""
        size, n = self.B.shape
        gains = {name: values[:, None] for name, values in in_parallel_form(pid).items()}
        q, qd, integral = (np.eye(n, size + n, size + k * n) for k in range(-2, 1))
        summed = integral + self.dt * q
        command = -factor * (gains["Kd"] * qd + gains["Kp"] * q + gains["Ki"] * summed)
        moved = np.pad(self.A, ((0, 0), (0, n))) + self.B @ command
        closed = np.vstack([moved, summed])
        return math.log(np.abs(np.linalg.eigvals(closed)).max()) / self.dt


def _with_rate_filter(tick: Tick, seconds: float) -> Tick:
    """The rate as `loop.filtered_rate` finds it."""
    size, n = tick.B.shape
    q, qd = slice(-2 * n, -n), slice(-n, None)
    a, b, before = tick.A.copy(), tick.B.copy(), np.eye(size)
    a[qd] = (seconds * before[qd] + a[q] - before[q]) / (seconds + tick.dt)
    b[qd] = b[q] / (seconds + tick.dt)
    return Tick(a, b, tick.dt)


def linearised(plant: Plant, state: Array, force: Array, payload: float) -> Tick:
    """z is the state, the actuators' forces, q and qd."""
    order, n = len(state), plant.count

    def stepped(given: Array) -> Array:
        moved = plant.step(given[:order], given[order:], payload)
        return np.concatenate([moved.state, moved.q, moved.qd])

    size, forces = order + 3 * n, np.arange(order, order + n)
    step, follow = np.eye(size + n), np.eye(size + n)  # with the command as n more states
    step[np.r_[:order, order + n : size]] = np.pad(
        jacobian(stepped, np.append(state, force)), ((0, 0), (0, 3 * n))
    )
    left = math.exp(-plant.dt / plant.substeps / 2 / plant.lag) if plant.lag else 0.0
    follow[forces, forces] = left
    follow[forces, size + np.arange(n)] = 1 - left
    whole = np.linalg.matrix_power(follow @ step @ follow, plant.substeps)
    tick = Tick(whole[:size, :size], whole[:size, size:], plant.dt)
    return tick if plant.rate_filter is None else _with_rate_filter(tick, plant.rate_filter)
