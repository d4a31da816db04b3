"""The scenario keys of an Euler-Lagrange task, and their usual ranges."""

import itertools
from collections.abc import Mapping

from ...errors import Interval
from ..scenario import Case, Key, ScenarioSetting, span

KEYS = {
    "payload": Key("the payload taken on, kg", Interval(0, 1e9)),
    "payload_time": Key("when it is taken on, s", Interval(0, 1e9)),
    "disturbance": Key("times the task's usual disturbance", Interval(0, 1e3)),
    "noise": Key("times the plant's sensor noise", Interval(0, 1e3)),
    "initial_error": Key("times the task's usual initial error", Interval(0, 1e3)),
    "reference_start": Key("how far into the reference the episode starts, s", Interval(0, 1e9)),
    "duration": Key("length of the episode, s", Interval(0, 1e9, open_low=True)),
    "anti_windup": Key("anti-windup, and bumpless changes of the PID gains", None, neutral=False),
}
USUAL_SCENARIO: dict[str, ScenarioSetting] = {
    "disturbance": (0.5, 1.0),
    "noise": 1.0,
    "initial_error": 1.0,
}
STARTING_EXACTLY: dict[str, ScenarioSetting] = {"initial_error": 0.0, "reference_start": 0.0}


def quiet_cases(scenario: Mapping[str, ScenarioSetting]) -> list[Case]:
    """Episodes without noise or disturbance, at each end of the payload and the actuators' gain."""
    quiet = {
        "noise": 0.0,
        "disturbance": 0.0,
        "initial_error": 0.0,
        "payload_time": 0.0,
        "reference_start": span(scenario["reference_start"]).low,
        "delay": span(scenario["delay"]).high,
        "duration": span(scenario["duration"]).high,
    }
    payloads = sorted(set(span(scenario["payload"])))
    factors = sorted(set(span(scenario["actuator_gain"])))
    cases = []
    for payload, factor in itertools.product(payloads, factors):
        fixed = quiet | {"payload": payload, "actuator_gain": factor}
        cases.append(Case(seed=0, fixed=tuple(fixed.items())))
    return cases
