"""A trained policy: a function from the observation to the gains."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...kernels.records import Array
from ...sim.actions import ActionMap
from ...sim.observing import OBSERVATION_LIMIT
from .law import Place, places
from .text import Pieces, enumeration, listed, number, part, table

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
    """The fields of a policy, which docs/reference/files.md explains."""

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


class _Scheduled(NamedTuple):
    """One number that a policy sets."""

    name: str
    scale: str  # its row of `scales`, in C
    places: list[Place]


def _scheduled(actions: ActionMap) -> Iterator[_Scheduled]:
    """The numbers that a policy sets. A gain that is a list gives one for each of its values."""
    for output, gain in enumerate(actions.parameters):
        centres = np.ravel(actions.base[gain.name]).tolist()
        own = places(actions.task, gain)
        for i, centre in enumerate(centres):
            down = gain.scaled(centre) - gain.scaled(gain.low)
            up = gain.scaled(gain.high) - gain.scaled(centre)
            sizes = listed((centre, gain.low, gain.high, down, up), gain.name)
            scale = f"    {{{output}, {gain.log:d}, {sizes}}},\n"
            if len(centres) == 1:
                yield _Scheduled(gain.name, scale, own)
            else:
                yield _Scheduled(f"{gain.name}.{i}", scale, own[i : i + 1])


def _setter(scheduled: Sequence[_Scheduled]) -> str:
    """The C function that copies the policy's gains into the law's state."""
    body = ""
    for index, gain in enumerate(scheduled):
        for place in gain.places:
            body += f"    state->{place} = gains[{index}];\n"
    return _SETTER.format(body or "    (void)state, (void)gains;\n")


def _layer_tables(widths: Sequence[int]) -> str:
    """The C arrays that give the weights, the biases and the width of each layer."""
    text = ""
    for kind in ("weights", "biases"):
        names = ", ".join(f"{kind}{layer}" for layer in range(len(widths) - 1))
        text += f"static const float *const {kind}[] = {{{names}}};\n"
    sizes = ", ".join(map(str, widths))
    return text + f"static const int widths[] = {{{sizes}}};\n"


def policy_pieces(network: Network, actions: ActionMap) -> Pieces:
    """The C of a policy, to follow that of its law."""
    scheduled = list(_scheduled(actions))
    widths = [len(network.mean), *(len(bias) for _, bias in network.layers)]
    constants = {
        "LAYERS": len(network.layers),
        "WIDEST": max(widths),
        "SQUASH": int(network.squash),
        "KNOTS": network.gearing.shape[1],
        "LARGEST_INPUT": number(OBSERVATION_LIMIT),
    }
    arrays = {"mean": network.mean, "deviation": network.deviation, "gearing": network.gearing}
    for layer, (weights, bias) in enumerate(network.layers):
        arrays[f"weights{layer}"] = weights
        arrays[f"biases{layer}"] = bias
    observed = actions.task.observation_names
    names = [gain.name for gain in scheduled]
    return Pieces(
        header=[
            f"#define LAW_ACTION_PERIOD {number(network.action_period)} /* s */\n",
            enumeration("The order of the observation.", "SEES", observed, "LAW_OBSERVED"),
            enumeration("The order of the policy's gains.", "GAIN", names, "LAW_SCHEDULED"),
        ],
        source=[
            "".join(f"#define {name} {value}\n" for name, value in constants.items()),
            *(table(name, values) for name, values in arrays.items()),
            _layer_tables(widths),
            _SCALES.format("".join(gain.scale for gain in scheduled)),
            part("policy"),
            _setter(scheduled),
        ],
    )
