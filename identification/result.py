"""An identified aircraft, with what is known of how good the fit is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..plants.fixed_wing.airframe import Airframe
from ..plants.fixed_wing.trim import Trim
from .agreement import PARTS, Agreement
from .model import Model
from .prediction import Prediction, explained_shares
from .responses import FREQUENCIES, RESPONSE_AXES, responses

# Comparing the parts cannot show an error that they share. On known aircraft it is about this.
_SHARED_GAIN_ERROR = 0.15
_SHARED_DELAY_ERROR = 0.02  # s


@dataclass(frozen=True, eq=False)
class Identification:
    """What `identify` found.

    Attributes:
        parameters: ArduPlane's, as they were last flown.
        cautions: what the user should know before tuning, each a sentence.
        folder: where its files were written, if anywhere.
    """

    model: Model
    level: Trim  # at the usual airspeed of the flight
    agreement: Agreement
    predictions: list[Prediction]
    seconds: float  # of flight that were used
    wind_speed: float  # m/s
    parameters: Mapping[str, float]
    cautions: tuple[str, ...]
    folder: Path | None = None

    @property
    def airframe(self) -> Airframe:
        """The numbers of the airframe file."""
        return self.model.airframe

    @property
    def delay(self) -> float:
        """The delay from a command to its surface, in s."""
        return self.model.delay

    @property
    def scenario(self) -> dict[str, Any]:
        """The ranges of delay and of the coefficients' errors that cover the fit's doubt."""
        doubt = math.hypot(_SHARED_DELAY_ERROR, self.agreement.delay_spread)
        shortest = max(self.delay - doubt, 0.0)
        longest = self.delay + doubt
        spread = math.hypot(_SHARED_GAIN_ERROR, self.agreement.gain_spread)
        return {"delay": [round(shortest, 3), round(longest, 3)], "aero_spread": round(spread, 2)}

    def response_rows(self) -> list[dict[str, Any]]:
        """The response of each axis at each frequency, and each part's against it."""
        found = responses(self.airframe, self.delay, self.level)
        rows = []
        for axis, frequency in np.ndindex(found.shape):
            gains = self.agreement.gains[:, axis, frequency].tolist()
            phases = self.agreement.phases[:, axis, frequency].tolist()
            parts = {
                part: {"gain_ratio": gain, "phase_difference": phase}
                for part, gain, phase in zip(PARTS, gains, phases, strict=True)
                if math.isfinite(gain)
            }
            rows.append(
                {
                    "axis": RESPONSE_AXES[axis],
                    "frequency": FREQUENCIES[frequency],
                    "gain": math.degrees(abs(found[axis, frequency])),
                    "phase": float(np.angle(found[axis, frequency], deg=True)),
                    "parts": parts,
                }
            )
        return rows

    def summary(self) -> dict[str, Any]:
        """The result as plain data. Responses are in deg/s per full command, and in degrees."""
        shares = explained_shares(self.predictions).tolist()
        return {
            "verdict": str(self),
            "out": str(self.folder) if self.folder else None,
            "seconds": self.seconds,
            "airspeed": self.level.airspeed,
            "wind_speed": self.wind_speed,
            "delay": self.delay,
            "scenario": self.scenario,
            "responses": self.response_rows(),
            "r_squared": dict(zip(RESPONSE_AXES, shares, strict=True)),
            "numbers": {key: number._asdict() for key, number in self.model.numbers.items()},
            "cautions": list(self.cautions),
        }

    def __str__(self) -> str:
        return (
            f"Fitted to {self.seconds:.0f} s of flight at {self.level.airspeed:.1f} m/s, in "
            f"{self.wind_speed:.1f} m/s of wind. Its thirds agree with the whole within "
            f"{100 * self.agreement.gain_spread:.0f} % and {self.agreement.phase_spread:.0f}°. The "
            f"surfaces follow after a delay of {1000 * self.delay:.0f} ms and a lag of "
            f"{1000 * self.airframe.controls.surface_lag:.0f} ms."
        )
