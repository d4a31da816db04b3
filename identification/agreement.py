"""Whether separate parts of a flight give the same aircraft.

This decides whether a fit is kept. How well it predicts the rates cannot: a fit with too weak an
aileron often predicts a gusty flight better than the true aircraft does.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..errors import GaingymError
from ..kernels.records import Array
from ..plants.fixed_wing.trim import Trim
from .flight import LoggedFlight
from .model import DOUBLETS_ADVICE, MAIN_SURFACES, UNSURE, Model
from .responses import FREQUENCIES, RESPONSE_AXES, responses

PARTS = ("first third", "second third", "last third")
GAIN_LIMIT = 0.3  # share by which a part's response may differ from the whole flight's
PHASE_LIMIT = 20.0  # degrees; likewise


@dataclass(frozen=True, eq=False)
class Agreement:
    """Each part's responses against the whole flight's, of shape (parts, axes, frequencies).

    They are NaN for an axis whose surface moved too little in that part.
    """

    models: list[Model]
    gains: Array  # ratios
    phases: Array  # differences, in degrees

    @property
    def gain_spread(self) -> float:
        """The largest difference of gain, as a share."""
        return float(np.nanmax(np.abs(self.gains - 1)))

    @property
    def phase_spread(self) -> float:
        """The largest difference of phase, in degrees."""
        return float(np.nanmax(np.abs(self.phases)))

    @property
    def delay_spread(self) -> float:
        """The largest difference of phase, as a time in s."""
        return float(np.nanmax(np.abs(self.phases) / 360 / FREQUENCIES))

    @property
    def unconfirmed(self) -> list[str]:
        """The axes that only one part shows."""
        counts = np.isfinite(self.gains[:, :, 0]).sum(axis=0)
        return [axis for axis, count in zip(RESPONSE_AXES, counts, strict=True) if count < 2]


def _shows(part: Model, whole: Model, axis: str) -> bool:
    """Whether the axis's surface moved enough in a part for its effect to be known."""
    name = f"{axis}.{MAIN_SURFACES[axis]}"
    return part.moments.standard_errors[name] < UNSURE * whole.moments.values[name]


def _check(agreement: Agreement) -> None:
    """Refuse a flight whose parts cannot be compared, or disagree."""
    for name, gains in zip(RESPONSE_AXES, agreement.gains.swapaxes(0, 1), strict=True):
        if np.isnan(gains).all():
            raise GaingymError(
                f"the {MAIN_SURFACES[name]} moves too little for parts of the log to be compared. "
                f"{DOUBLETS_ADVICE}"
            )
    excess = np.maximum(
        np.abs(agreement.gains - 1) / GAIN_LIMIT, np.abs(agreement.phases) / PHASE_LIMIT
    )
    worst = np.unravel_index(np.nanargmax(excess), excess.shape)
    if excess[worst] > 1:
        part, axis, frequency = worst
        raise GaingymError(
            f"parts of the log disagree: in its {PARTS[part]}, the {RESPONSE_AXES[axis]} response "
            f"at {FREQUENCIES[frequency]:g} Hz is {agreement.gains[worst]:.2f} times the whole "
            f"flight's, and {agreement.phases[worst]:+.0f}° from it. The limits are "
            f"{100 * GAIN_LIMIT:.0f} % and {PHASE_LIMIT:g}°. The air may have been too rough, the "
            "flight too short, or the aircraft may have changed. "
            f"{DOUBLETS_ADVICE}, in calm air"
        )


def compare_parts(flight: LoggedFlight, whole: Model, level: Trim) -> Agreement:
    """Fit each part alone, and refuse a flight whose parts disagree."""
    edges = np.linspace(0, len(flight.samples.time), len(PARTS) + 1).astype(int)
    models = [whole.refitted(flight[first:end]) for first, end in itertools.pairwise(edges)]
    ratios = np.array([responses(part.airframe, part.delay, level) for part in models])
    ratios /= responses(whole.airframe, whole.delay, level)
    shown = np.array([[_shows(part, whole, axis) for axis in RESPONSE_AXES] for part in models])
    ratios[~shown] = np.nan
    agreement = Agreement(models, np.abs(ratios), np.angle(ratios, deg=True))
    _check(agreement)
    return agreement
