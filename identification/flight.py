"""A flight in the terms that the fits use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..formats.logs.flight_log import Mask, Samples
from ..kernels.maths import GRAVITY
from ..kernels.records import Array
from .air import AirMotion, attitudes
from .body import TRAVEL, Body
from .estimating import lagged
from .stretches import time_in_stretch

_SETTLING = 0.7  # s that the fit's filters need after a gap
_SLOWEST = 0.6  # of the usual airspeed; below it the wing may have stalled
_HELD_OUT = 4.0  # s at the end of each period, which are kept to test the fit
_PERIOD = 40.0  # s
_LONGEST_STEP = 4  # usual intervals; a longer gap counts as this


def midpoints(signal: Array) -> Array:
    """A signal's value in the middle of each step from one sample to the next."""
    return (signal[:-1] + signal[1:]) / 2


@dataclass(frozen=True, eq=False)
class LoggedFlight:
    """The samples of one flight, with what the fits derive from them."""

    samples: Samples
    air: AirMotion
    body: Body
    air_density: float

    @cached_property
    def interval(self) -> float:
        return self.samples.interval

    @cached_property
    def usual_speed(self) -> float:
        return float(np.median(self.air.speed))

    @cached_property
    def speed(self) -> Array:
        """The airspeed, kept away from 0."""
        return np.maximum(self.air.speed, _SLOWEST * self.usual_speed)

    @cached_property
    def unit_force(self) -> Array:
        """What a coefficient of 1 gives, in N."""
        return 0.5 * self.air_density * self.body.area * self.speed**2

    @cached_property
    def force_coefficients(self) -> Array:
        """The coefficients of the forces forward, right and down.

        Unlike attitude and velocity, these show the gusts.
        """
        return self.body.mass * self.samples.specific_force / self.unit_force[:, None]

    @property
    def lift(self) -> Array:
        """The lift coefficient, for a small angle of attack."""
        return -self.force_coefficients[:, 2]

    @property
    def side_force(self) -> Array:
        return self.force_coefficients[:, 1]

    @cached_property
    def alpha(self) -> Array:
        """The angle of attack, but for the gusts."""
        forward, _, down = self.air.velocity.T
        return np.asarray(np.arctan2(down, forward))

    @cached_property
    def usual_alpha(self) -> float:
        return float(np.mean(self.alpha))

    @cached_property
    def beta_rate(self) -> Array:
        """How fast the aircraft's own motion changes its sideslip."""
        gravity = attitudes(self.samples).apply([0.0, 0.0, GRAVITY], inverse=True)
        sideways = self.samples.specific_force[:, 1] + gravity[:, 1]
        roll_rate, _, yaw_rate = self.samples.rates.T
        return np.asarray(sideways / self.speed - yaw_rate + self.usual_alpha * roll_rate)

    @cached_property
    def steps(self) -> Array:
        """The time from each sample to the next. A gap counts as a short step, and is not valid."""
        return np.minimum(np.diff(self.samples.time), _LONGEST_STEP * self.interval)

    @cached_property
    def valid(self) -> Mask:
        """The steps that the model should describe."""
        flying = self.air.speed > _SLOWEST * self.usual_speed
        settled = time_in_stretch(self.samples) > _SETTLING
        return np.asarray(settled & flying)[1:]

    @cached_property
    def held_out(self) -> Mask:
        """The steps that the rates are not fitted to, so that they can test the fit."""
        elapsed = np.arange(len(self.steps)) * self.interval
        return np.asarray(elapsed % _PERIOD >= _PERIOD - _HELD_OUT)

    @cached_property
    def _even_commands(self) -> tuple[Array, Array]:
        """Times and the surfaces' commands, evenly spaced also where the log has lost samples."""
        time = self.samples.time
        counts = np.maximum(np.round(self.steps / self.interval), 1)
        places = np.concatenate([[0], np.cumsum(counts)])
        even = np.arange(places[-1] + 1)
        commands = [np.interp(even, places, each) for each in self.samples.surfaces.T]
        return np.interp(even, places, time), np.column_stack(commands)

    def deflections(self, delay: float, lag: float) -> Array:
        """The surfaces' angles at each sample, if they follow with that delay and lag (s)."""
        time, commands = self._even_commands
        followed = lagged(TRAVEL * commands, lag, self.interval)
        delayed = self.samples.time - delay
        return np.column_stack([np.interp(delayed, time, each) for each in followed.T])

    def __getitem__(self, rows: slice) -> "LoggedFlight":
        air = self.air
        part = AirMotion(air.speed[rows], air.velocity[rows], air.wind_speed, air.pitot_scale)
        return LoggedFlight(self.samples[rows], part, self.body, self.air_density)
