"""Which samples of a log are fitted."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ..errors import GaingymError
from ..formats.logs.flight_log import Mask, Samples, airborne
from ..kernels.records import Array

SHORTEST_FLIGHT = 60.0  # s; 30 s gave 0.6 to 2.6 times the true response
_LONGEST_FLIGHT = 1200.0  # s; more adds time and memory, and hardly any accuracy
_SHORTEST_STRETCH = 3.0  # s
_BETWEEN_FLIGHTS = 30.0  # s out of the air
_GAP = 3.5  # usual intervals between two samples, beyond which a stretch ends
# How far from its neighbours' median a sample is a glitch. One can outweigh a whole flight.
_GLITCHES = {"rates": 3.0, "specific_force": 40.0, "velocity": 10.0, "pitot": 8.0, "surfaces": 1.5}
_NEIGHBOURS = 11  # samples in that median

Rows = NDArray[np.intp]


def stretch_starts(samples: Samples) -> Mask:
    """The samples at which an unbroken stretch begins."""
    return np.diff(samples.time, prepend=-np.inf) > _GAP * samples.interval


def time_in_stretch(samples: Samples) -> Array:
    """The time since each sample's stretch began."""
    beginnings = np.where(stretch_starts(samples), samples.time, -np.inf)
    return np.asarray(samples.time - np.maximum.accumulate(beginnings))


def seconds_of(samples: Samples) -> float:
    """The duration of the samples, without the gaps."""
    return len(samples.time) * samples.interval


def _split(rows: Rows, time: Array, gap: float) -> list[Rows]:
    """The rows in groups, which are more than `gap` seconds apart."""
    return np.split(rows, np.flatnonzero(np.diff(time[rows]) > gap) + 1)


def _glitches(log: Samples) -> Mask:
    """The samples in which some signal is far from its neighbours."""
    found = np.zeros(len(log.time), bool)
    for name, limit in _GLITCHES.items():
        for signal in np.atleast_2d(getattr(log, name).T):
            usual = median_filter(np.nan_to_num(signal), _NEIGHBOURS, mode="nearest")
            found |= np.abs(signal - usual) > limit
    return found


def longest_flight(log: Samples) -> tuple[Samples, int]:
    """The unbroken stretches of the log's longest flight, and how many flights it holds."""
    in_flight = airborne(log.velocity, log.height)
    interval = log.interval
    clean = in_flight & log.complete & ~_glitches(log)
    stretches = _split(np.flatnonzero(clean), log.time, _GAP * interval)
    usable = np.zeros_like(in_flight)
    for rows in stretches:
        usable[rows] = len(rows) * interval >= _SHORTEST_STRETCH
    whole_flights = _split(np.flatnonzero(in_flight), log.time, _BETWEEN_FLIGHTS)
    flights = [rows[usable[rows]] for rows in whole_flights]
    longest = max(flights, key=len)
    if len(longest) < SHORTEST_FLIGHT / interval:
        remedy = "Fly for three minutes or more, above 15 m"
        if np.sum(in_flight & ~usable) > SHORTEST_FLIGHT / interval:
            remedy = (
                "Much of the flight is lost to gaps in the log, or to flaps or lift motors. For "
                "gaps, use a faster card or log fewer messages"
            )
        raise GaingymError(
            f"the flight is too short: {int(len(longest) * interval)} s of it can be fitted, and a "
            f"fit needs {SHORTEST_FLIGHT:g} s. {remedy}"
        )
    count = sum(len(rows) > 0 for rows in flights)
    return log[longest[: round(_LONGEST_FLIGHT / interval)]], count
