"""The fixed wing's closed loop: sense, control, score, move."""

import functools
from collections.abc import Callable
from typing import Any

from ...controllers.autopilots.interface import AutopilotModel
from ...controllers.autopilots.state import FAST_DT, TICKS_PER_SLOW_STEP, Autopilot, loops_of
from ...controllers.laws.state import point_to_code
from ...kernels.compiling import kernel, large_entry
from ...kernels.maths import Vector
from ...kernels.records import Records
from ...plants.fixed_wing.motion import integrate, look_halfway
from ..cost import score as cost
from .moving import (
    arriving_commands,
    check_end,
    give_commands,
    is_bounded,
    next_air,
    wanted_deflections,
)
from .rules import Rules
from .sensing import sense
from .trace import write_commands, write_sample

# Flights, the task's mission, ticks, the law's addresses, a trace, and its ticks per sample.
Advance = Callable[[Records, Records, int, tuple[int, int], Records, int], int]


@kernel
def _tick_laws(pilot: Autopilot, next_tick: int) -> bool:
    """Move the laws' clocks on. False if one of them has failed."""
    failed = False
    for loop in loops_of(pilot):
        loop.law.t = next_tick * FAST_DT
        failed |= loop.law.failed
    return not failed


def closed_loop(autopilot: AutopilotModel, rules: Rules) -> Advance:
    """The loop for this autopilot and these rules alone. It compiles on its first call."""
    return _closed_loop(autopilot.update, autopilot.surfaces, autopilot.slow_tick, rules)


@functools.cache
def _closed_loop(
    update: Callable[..., None], surfaces: Callable[..., Vector], slow_tick: int, rules: Rules
) -> Advance:
    # Compiled code can call only the functions that it closes over by name.
    disturb = rules.disturb
    assess = rules.assess
    navigator_of = rules.navigator_of
    annotate = rules.annotate

    def advance(
        flights: Records, shared: Any, ticks: int, law: tuple[int, int], trace: Records, stride: int
    ) -> int:
        """Fly each flight for `ticks`. Returns how many samples the last one wrote in `trace`."""
        samples = 0
        for i in range(len(flights)):
            flight = flights[i]
            samples = 0
            score = flight.score
            pilot = flight.autopilot
            mission = flight.circuit[:] if flight.has_circuit else shared
            for loop in loops_of(pilot):
                point_to_code(loop.law, law[0], law[1])
            for _ in range(ticks):
                if score.outcome != cost.RUNNING:
                    break
                disturb(flight)
                air = next_air(flight)
                slow_step = score.tick % TICKS_PER_SLOW_STEP == slow_tick
                sense(flight, air, slow_step)
                # Early, so that the processor works on it while the autopilot waits for results.
                halfway = look_halfway(flight.aircraft, air, FAST_DT)
                update(pilot, mission, slow_step)
                scored = assess(flight, mission, air)
                give_commands(flight)
                if samples < len(trace) and score.tick % stride == 0:
                    item = mission[pilot.navigation.index]
                    sample = trace[samples]
                    write_sample(sample, score.tick, item.number, flight.aircraft, pilot, air)
                    write_commands(sample, flight.drive, scored)
                    annotate(flight, sample)
                    samples += 1
                commands, throttle = arriving_commands(flight)
                wanted = wanted_deflections(flight, surfaces(pilot, commands), throttle)
                integrate(flight.aircraft, halfway, wanted, air, FAST_DT)
                finite = _tick_laws(pilot, score.tick + 1) and is_bounded(flight)
                cost.end_tick(score, 5, 4, scored, finite)  # five loops and four actuators
                if score.outcome == cost.RUNNING:
                    check_end(flight, navigator_of(flight))
            cost.report(score)
        return samples

    # Two cached functions of one name could be taken for each other when both are loaded.
    names = (each.__module__.replace(".", "_") for each in (update, assess))
    advance.__qualname__ = "_".join(("advance", *names))
    return large_entry(advance)
