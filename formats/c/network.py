"""A trained policy: a function from the observation to the gains."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ...kernels.records import Array
from ...sim.actions import ActionMap
from ...sim.observing import OBSERVATION_LIMIT
from .law import Pieces, Place, places
from .text import braced, enumeration, number, part, table

_SCALES = """\
/* An action of 0 gives the centre. One of -1 or 1 moves it down or up, to a bound. */
static const struct scale {{
    int output, logarithmic;
    float centre, low, high, down, up;
}} scales[LAW_SCHEDULED] = {{
{}}};
"""
_SETTER = """\
/* Give the law those of law_policy's gains that are its own. Any others are the autopilot's. */
void law_set_gains(law_state *state, const float *gains)
{{
{}}}
"""


class Network(Protocol):
    """The fields of a policy, which docs/jobs/export.md explains."""

    @property
    def action_period(self) -> float: ...
    @property
    def mean(self) -> Array: ...
    @property
    def deviation(self) -> Array: ...
    @property
    def layers(self) -> Sequence[tuple[Array, Array]]: ...
    @property
    def squash(self) -> bool: ...
    @property
    def gearing(self) -> Array: ...


def _scheduled(actions: ActionMap) -> Iterator[tuple[str, str, list[Place]]]:
    """Each gain's name, its scale and its places. A list of values gives a gain for each."""
    for output, gain in enumerate(actions.parameters):
        centres = np.ravel(actions.base[gain.name]).tolist()
        own = places(actions.task, gain)
        for i, centre in enumerate(centres):
            low, middle, high = map(gain.scaled, (gain.low, centre, gain.high))
            sizes = braced((centre, gain.low, gain.high, middle - low, high - middle), gain.name)
            scale = f"    {{{output}, {gain.log:d}, {sizes[1:]},\n"
            if len(centres) == 1:
                yield gain.name, scale, own
            else:
                yield f"{gain.name}.{i}", scale, own[i : i + 1]


def policy_pieces(network: Network, actions: ActionMap) -> Pieces:
    """The C of a policy, to follow that of its law."""
    names, scales, targets = zip(*_scheduled(actions), strict=True)
    count = len(network.layers)
    widths = [len(network.mean), *(len(bias) for _, bias in network.layers)]
    constants = {
        "LAYERS": count,
        "WIDEST": max(widths),
        "SQUASH": int(network.squash),
        "KNOTS": network.gearing.shape[1],
        "LARGEST_INPUT": number(OBSERVATION_LIMIT),
    }
    arrays = {"mean": network.mean, "deviation": network.deviation, "gearing": network.gearing}
    for k, (weights, bias) in enumerate(network.layers):
        arrays |= {f"weights{k}": weights, f"biases{k}": bias}
    layers = "".join(
        f"static const float *const {kind}[] = "
        f"{{{', '.join(f'{kind}{k}' for k in range(count))}}};\n"
        for kind in ("weights", "biases")
    )
    settings = "".join(
        f"    state->{place} = gains[{i}];\n" for i, own in enumerate(targets) for place in own
    )
    observed = actions.task.observation_names
    return Pieces(
        [
            f"#define LAW_ACTION_PERIOD {number(network.action_period)} /* s */\n",
            enumeration("The order of the observation.", "SEES", observed, "LAW_OBSERVED"),
            enumeration("The order of the policy's gains.", "GAIN", names, "LAW_SCHEDULED"),
        ],
        [
            "".join(f"#define {name} {value}\n" for name, value in constants.items()),
            *(table(name, values) for name, values in arrays.items()),
            f"{layers}static const int widths[] = {{{', '.join(map(str, widths))}}};\n",
            _SCALES.format("".join(scales)),
            part("policy"),
            _SETTER.format(settings or "    (void)state, (void)gains;\n"),
        ],
    )
