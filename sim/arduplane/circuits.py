"""Random circuits: take-off, climbing and descending legs, a loiter, and a landing at home."""

import math
from collections.abc import Callable

from ...controllers.autopilots.state import LAND, LOITER, TAKE_OFF, WAYPOINT
from ...kernels.maths import GRAVITY
from ..fixed_wing.mission import Mission, Step

_WIDEST_LOITER = 255  # m; what the firmware stores exactly in a loiter of turns

Between = Callable[[float, float], float]


def circuit(cruise: float, between: Between, heading: float) -> Mission:
    """A circuit whose sizes `between(low, high)` picks. `heading` is in degrees east of north.

    Distances are picked in seconds of cruise, so that every aircraft flies for about four minutes.
    """
    north = math.cos(math.radians(heading))
    east = math.sin(math.radians(heading))
    side = math.copysign(1.0, between(-1, 1))  # the circuit turns right, or left

    def place(ahead: float, aside: float) -> tuple[float, float]:
        along = cruise * ahead
        across = cruise * aside * side
        return along * north - across * east, along * east + across * north

    first_height = between(50, 75)
    final_seconds = between(32, 38)
    # The base leg drops by over ALT_SLOPE_MIN, so that the approach starts from a steady descent.
    final_height = final_seconds * between(0.9, 1.2)
    base_drop = between(16, 22)
    bank = math.radians(between(20, 28))
    radius = cruise**2 / (GRAVITY * math.tan(bank))
    return Mission(
        [
            Step(TAKE_OFF, height=30, number=1, pitch=15),
            Step(WAYPOINT, *place(between(32, 40), 0), first_height, number=2),
            Step(
                WAYPOINT,
                *place(between(34, 46), between(22, 28)),
                first_height + between(-10, 30),
                number=3,
            ),
            Step(
                LOITER,
                *place(between(-2, 8), between(22, 32)),
                between(70, 95),
                number=4,
                radius=min(max(round(radius), 20), _WIDEST_LOITER),
                direction=math.copysign(1.0, between(-1, 1)),
                turns=round(between(1, 2)),
                tangent_exit=True,
            ),
            Step(
                WAYPOINT,
                *place(-between(32, 38), between(18, 24)),
                final_height + base_drop,
                number=5,
            ),
            Step(WAYPOINT, *place(-final_seconds, 0), final_height, number=6),
            Step(LAND, 0, 0, 0, number=7),
        ]
    )


def going_around(mission: Mission) -> Mission:
    """A circuit for ever, with a level pass over the runway in place of its landing.

    A climb straight out of the descent would start about 5 m above its slope. There the autopilot
    draws the slope again, and by chance it would on some laps and not on others.
    """
    *steps, landing = mission.steps
    level_pass = Step(WAYPOINT, landing.north, landing.east, steps[-1].height, landing.number)
    return Mission([*steps, level_pass], repeat_from=1)
