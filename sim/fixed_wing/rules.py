"""What a task decides about a flight, whichever autopilot flies it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...controllers.autopilots.state import Item, Navigator, loops_of
from ...kernels.compiling import kernel
from ...plants.fixed_wing.motion import Air
from ..cost.score import note_error
from .flight import Flight
from .moving import change_mass
from .trace import Sample


class Rules(NamedTuple):
    """A task's own records, and its kernels. Each of those takes the flight's record first."""

    flight: type  # Flight, or a subclass
    sample: type  # likewise of Sample
    disturb: Callable[[Any], None]  # before each tick
    assess: Callable[[Any, list[Item], Air], bool]  # notes five errors; true if they count
    navigator_of: Callable[[Any], Navigator]  # the one that says if this is a take-off or landing
    annotate: Callable[[Any, Any], None]  # fills in what its sample adds to `Sample`


@kernel
def is_scored(flight: Flight, navigator: Navigator) -> bool:
    """Whether this tick counts: from the end of take-off to the flare, in the task's window."""
    tick = flight.score.tick
    timing = flight.timing
    taking_off = navigator.demands.taking_off and tick < timing.take_off_grace
    return (
        timing.scored_from <= tick < timing.scored_until
        and not taking_off
        and not navigator.navigation.flaring
    )


@kernel
def _assess_loops(flight: Flight, mission: list[Item], air: Air) -> bool:
    for i, loop in enumerate(loops_of(flight.autopilot)):
        note_error(flight.score, i, loop.error, loop.error)
    return is_scored(flight, flight.autopilot)


@kernel
def _autopilot_of(flight: Flight) -> Navigator:
    return flight.autopilot


@kernel
def _add_nothing(flight: Flight, sample: Sample) -> None:
    return


# The paper's rules: each of the five loops is scored on its own error, as the autopilot sees it.
LOOP_ERRORS = Rules(Flight, Sample, change_mass, _assess_loops, _autopilot_of, _add_nothing)
