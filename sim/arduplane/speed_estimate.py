"""How wrong the speed estimate is before the first turn, in an aircraft with no airspeed sensor.

The figures are fitted to the firmware's flights in tests/data/arduplane/speed-estimates.csv.
"""

import math

from ...controllers.autopilots.current.attitude import scaler_limits
from ...controllers.autopilots.current.settings import CurrentSettings
from ..scenario import Scenario, named_stream

_IN_CALM_AIR = 0.93  # the median of estimate ÷ truth
_PER_CROSSWIND = 0.45  # s/m
_PER_HEADWIND = 0.048  # s/m
_SCATTER = 0.24  # the standard deviation of its logarithm
_LOWEST = 0.15  # these two lie just beyond all that was seen
_HIGHEST = 1.5
_LOW_SHARE = 0.55  # about a third of the usual scenarios draw less


def median_share(crosswind: float, headwind: float) -> float:
    """The usual estimate ÷ truth after a take-off in this wind, in m/s."""
    return (
        _IN_CALM_AIR * math.exp(-_PER_HEADWIND * headwind) / (1 + _PER_CROSSWIND * abs(crosswind))
    )


def draw_share(scenario: Scenario) -> float:
    """Draw estimate ÷ truth, for the scenario's wind and runway."""
    values = scenario.values
    off_the_nose = math.radians(values["wind_from"] - values["runway_heading"])
    crosswind = values["wind_speed"] * math.sin(off_the_nose)
    headwind = values["wind_speed"] * math.cos(off_the_nose)
    luck = named_stream(scenario.seed, "speed_estimate").lognormal(sigma=_SCATTER)
    share = median_share(crosswind, headwind) * luck
    return min(max(share, _LOWEST), _HIGHEST)


def steering_share(settings: CurrentSettings) -> float:
    """A low estimate ÷ truth, at which a gain margin of 2 also covers the lowest of all.

    The rate loops' gain goes with the square of the speed scaler, which has a ceiling.
    """
    speed_at_ceiling = settings.scaling_speed / scaler_limits(settings)[1]
    return min(_LOW_SHARE, math.sqrt(2) * speed_at_ceiling / settings.airspeed_cruise)
