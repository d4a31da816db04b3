"""A plant that steps itself, linearised over one control step, and PID's loop around it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.state_space import jacobian
from .gains import Pid, in_parallel_form
from .launch import half_step_lag

_SECTIONS = 6  # all-pass filters for a dead time; they are within 1° of it up to a lag of 120°


class LinearModel(NamedTuple):
    """z → A z + B u over one control step. z ends with q and qd, as the controller sees them."""

    A: Array
    B: Array
    dt: float

    def response(self, frequencies: ArrayLike) -> tuple[Array, Array]:
        """The responses of q and of qd to the commands, each of shape (*frequencies, n, n)."""
        n = self.B.shape[1]
        turns = np.exp(1j * np.asarray(frequencies) * self.dt)[..., None, None]
        whole = np.linalg.solve(turns * np.eye(len(self.A)) - self.A, self.B)
        return whole[..., -2 * n : -n, :], whole[..., -n:, :]

    def behind_all_pass(self, delay: float) -> "LinearModel":
        """The model behind a first-order all-pass filter, which stands for a short delay."""
        size, n = self.B.shape
        ratio = (self.dt - delay) / (self.dt + delay)
        ones = np.eye(n)
        a = np.block([[-ratio * ones, np.zeros((n, size))], [self.B, self.A]])
        b = np.vstack([(1 - ratio**2) * ones, ratio * self.B])
        return LinearModel(a, b, self.dt)

    def delayed(self, dead_time: float) -> "LinearModel":
        """The model behind a dead time in s, as a chain of all-pass filters."""
        sections = min(math.ceil(dead_time / self.dt), _SECTIONS)
        model = self
        for _ in range(sections):
            model = model.behind_all_pass(dead_time / sections)
        return model

    def growth(self, pid: Pid, factor: float = 1.0) -> float:
        """How fast the closed loop's worst mode grows, in 1/s. `factor` is on the command."""
        size, n = self.B.shape
        gains = {name: values[:, None] for name, values in in_parallel_form(pid).items()}
        # These pick their part out of the closed loop's state: z, and then the integral.
        q = np.eye(n, size + n, size - 2 * n)
        qd = np.eye(n, size + n, size - n)
        integral = np.eye(n, size + n, size)
        summed = integral + self.dt * q
        command = -factor * (gains["Kd"] * qd + gains["Kp"] * q + gains["Ki"] * summed)
        moved = np.pad(self.A, ((0, 0), (0, n))) + self.B @ command
        closed = np.vstack([moved, summed])
        return math.log(np.abs(np.linalg.eigvals(closed)).max()) / self.dt


def _with_rate_filter(model: LinearModel, seconds: float) -> LinearModel:
    """The model whose qd is the rate that `loop.filtered_rate` finds."""
    size, n = model.B.shape
    q = slice(-2 * n, -n)
    qd = slice(-n, None)
    a = model.A.copy()
    b = model.B.copy()
    before = np.eye(size)
    a[qd] = (seconds * before[qd] + a[q] - before[q]) / (seconds + model.dt)
    b[qd] = b[q] / (seconds + model.dt)
    return LinearModel(a, b, model.dt)


def linearised(plant: Plant, state: Array, force: Array, payload: float) -> LinearModel:
    """The plant near a state and a force. z is the state, the actuators' forces, q and qd."""
    order = len(state)
    n = plant.count

    def stepped(given: Array) -> Array:
        moved = plant.step(given[:order], given[order:], payload)
        return np.concatenate([moved.state, moved.q, moved.qd])

    size = order + 3 * n
    forces = np.arange(order, order + n)
    # Both matrices act on z with the command as n more states.
    step = np.eye(size + n)  # one substep of the plant
    all_but_forces = np.r_[:order, order + n : size]
    slopes = jacobian(stepped, np.append(state, force))
    step[all_but_forces] = np.pad(slopes, ((0, 0), (0, 3 * n)))  # q, qd and the command add nothing
    follow = np.eye(size + n)  # half a substep of the actuators
    left = half_step_lag(plant)
    follow[forces, forces] = left
    follow[forces, size + np.arange(n)] = 1 - left
    whole = np.linalg.matrix_power(follow @ step @ follow, plant.substeps)
    model = LinearModel(whole[:size, :size], whole[:size, size:], plant.dt)
    if plant.rate_filter is None:
        return model
    return _with_rate_filter(model, plant.rate_filter)
