"""What a user's plant was given by default, in words."""

from collections.abc import Collection

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ..family import Assumption


def _sizes(values: Array) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def assumptions(plant: Plant, left_out: Collection[str]) -> list[Assumption]:
    """Describe the arguments of `register_task` that were `left_out` and that shape a result."""
    if plant.rate_filter is not None:  # so no sensor gives a rate
        left_out = set(left_out) - {"rate_noise"}
    known = [
        Assumption("dt", "the control step", f"{plant.dt:g} s"),
        Assumption("lag", "the actuators' time constant", f"{plant.lag:g} s"),
        Assumption("delay", "the dead time", "none"),
        Assumption("rate_filter", "where the rate comes from", "a sensor of its own"),
        Assumption("position_noise", "on each output", f"deviation {_sizes(plant.position_noise)}"),
        Assumption("rate_noise", "on each rate", f"deviation {_sizes(plant.rate_noise)}"),
        Assumption("disturbance", "taken from each command", f"about {_sizes(plant.disturbance)}"),
        Assumption("disturbance_time", "over which it varies", f"{plant.disturbance_time:g} s"),
    ]
    return [assumption for assumption in known if assumption.argument in left_out]
