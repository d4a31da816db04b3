"""The frequency response of PID's loop around a plant with one input, and its classical margins."""

import math

import numpy as np

from ...kernels.records import Array
from ..family import ClassicalMargins
from .gains import Pid, in_parallel_form
from .linear_loop import LinearModel

HARMLESS_GROWTH = 0.1  # e-folds in an episode; a mode that nothing drives may neither grow nor die
_POINTS_PER_DECADE = 200
_SLOWEST = 0.01  # radians in an episode
_AROUND_A_POLE = np.linspace(-8, 8, 64)  # in units of its decay rate
_LEAST_DECAY = 1e-4  # of a pole's frequency, so that an undamped one has points around it too
_NEARLY_REAL = 0.05  # a response's imaginary part, as a share of its real part
UNSTABLE = ClassicalMargins(
    stable=False, phase=0.0, crossover=0.0, gain=1.0, gain_down=1.0, delay=0.0
)


def _frequencies(model: LinearModel, duration: float) -> Array:
    """Frequencies up to Nyquist's, in rad/s, which lie close together near each resonance."""
    slowest = _SLOWEST / duration
    fastest = math.pi / model.dt
    count = round(_POINTS_PER_DECADE * math.log10(max(fastest / slowest, 10)))
    roots = np.linalg.eigvals(model.A)
    poles = np.log(roots[roots.imag > 0]) / model.dt
    widths = np.maximum(np.abs(poles.real), _LEAST_DECAY * poles.imag)
    near = (poles.imag[:, None] + widths[:, None] * _AROUND_A_POLE).ravel()
    inside = near[(slowest < near) & (near < fastest)]
    return np.union1d(np.geomspace(slowest, fastest, count), inside)


def _at_zeros(signal: Array, *others: Array) -> list[Array]:
    """The values of `others` wherever `signal` changes sign."""
    before = np.flatnonzero(np.signbit(signal[:-1]) != np.signbit(signal[1:]))
    share = signal[before] / (signal[before] - signal[before + 1])
    return [each[before] + share * (each[before + 1] - each[before]) for each in others]


class OpenLoop:
    """The response from the error, through PID, sampling, dead time and lag, to the output.

    `factor` is on what the actuator delivers.

    Attributes:
        frequencies: rad/s.
        per_gain: the response for each of Kp, Ki and Kd, if it were 1 and the others 0.
    """

    def __init__(
        self, model: LinearModel, dead_time: float, duration: float, factor: float = 1.0
    ) -> None:
        self.frequencies = _frequencies(model, duration)
        self._delayed = model.delayed(dead_time)
        self._factor = factor
        self._harmless = HARMLESS_GROWTH / duration
        step_back = np.exp(-1j * self.frequencies * model.dt)  # z⁻¹
        whole, part = divmod(dead_time / model.dt, 1)
        drive = factor * step_back**whole * (1 - part + part * step_back)  # as in sim/drive.py
        of_position, of_rate = model.response(self.frequencies)
        position = drive * of_position[:, 0, 0]
        rate = drive * of_rate[:, 0, 0]
        self.per_gain = {"Kp": position, "Ki": position * model.dt / (1 - step_back), "Kd": rate}

    def response(self, pid: Pid) -> Array:
        """The loop's complex gain at each of `frequencies`."""
        gains = in_parallel_form(pid)
        return np.asarray(sum(gains[name][0] * part for name, part in self.per_gain.items()))

    def margins(self, pid: Pid) -> ClassicalMargins:
        if self._delayed.growth(pid, self._factor) > self._harmless:
            return UNSTABLE
        loop = self.response(pid)
        crossovers, at_crossovers = _at_zeros(np.abs(loop) - 1, self.frequencies, loop)
        leads = np.angle(-at_crossovers)  # rad, ahead of −180°
        phase_margins = zip(np.abs(leads), crossovers, strict=True)
        phase, crossover = min(phase_margins, default=(math.pi, 0.0))
        delay_margins = leads % math.tau / crossovers
        (on_axis,) = _at_zeros(loop.imag, loop.real)
        ends = loop[[0, -1]]  # it is real at Nyquist's frequency, and at 0 unless it integrates
        is_real = np.abs(ends.imag) < _NEARLY_REAL * np.abs(ends.real)
        on_axis = np.append(on_axis, ends.real[is_real])
        factors = -1 / on_axis[on_axis < 0]  # each takes the loop through −1
        return ClassicalMargins(
            stable=True,
            phase=math.degrees(phase),
            crossover=float(crossover),
            gain=float(factors[factors > 1].min(initial=math.inf)),
            gain_down=float(factors[factors < 1].max(initial=0.0)),
            delay=float(delay_margins.min(initial=math.inf)),
        )
