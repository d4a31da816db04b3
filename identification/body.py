"""What no log can show: the aircraft's size and inertia.

Only their products with the coefficients act, so the fit makes up for an error here.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..kernels.records import Array

_USUAL_ASPECT_RATIO = 7.0
TRAVEL = 0.4  # rad that a surface moves at full command
_RADII = (0.26, 0.28, 0.37)  # of gyration in roll, pitch and yaw, as shares of half the span


@dataclass(frozen=True)
class Body:
    """The aircraft's size as the user gave it, and what is typical for that size."""

    mass: float  # kg
    span: float  # m
    given_area: float | None  # m²

    @property
    def area(self) -> float:
        return self.given_area or self.span**2 / _USUAL_ASPECT_RATIO

    @property
    def chord(self) -> float:
        return self.area / self.span

    @property
    def aspect_ratio(self) -> float:
        return self.span**2 / self.area

    @property
    def inertia(self) -> Array:
        return np.array([self.mass * (radius * self.span / 2) ** 2 for radius in _RADII])

    @property
    def typical_lift_slope(self) -> float:
        """The lift slope per radian, by Helmbold's estimate."""
        return 2 * math.pi * self.aspect_ratio / (2 + math.hypot(2, self.aspect_ratio))
