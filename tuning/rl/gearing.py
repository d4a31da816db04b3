"""Gears an agent's actions to the env's, so that equal steps have about equal effects.

On the env's logarithmic scales a gain does nothing over most of its range, helps in a narrow band,
and then crashes the plant. Exploration that is wide enough to reach the band also falls off the
cliff, so an agent learns to stay put. Flying each gain across its range shows where the band is.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...kernels.records import Array
from ...sim.actions import ActionMap
from ...sim.batch import Contender, run_batch
from ...sim.schedules import Actor, Schedule
from ...sim.task import Task

_STEPS = 12  # on each side of the base gains, so also their place in ENV_ACTIONS
ENV_ACTIONS = np.linspace(-1, 1, 2 * _STEPS + 1)
_LARGEST_EFFECT = 0.25  # of a full action, in units of cost
_LEAST_EFFECT = 0.01  # a gain that does nothing alone keeps the env's own scale


class _Wobble(Schedule):
    """A schedule of an action and its opposite in turn, as PID would cancel a steady offset."""

    def __init__(self, actions: ActionMap, period: float, action: Array) -> None:
        self._actions = actions
        self._period = period
        self._action = action

    def action_map(self, task: Task) -> ActionMap:
        return self._actions

    def ticks_per_action(self, task: Task) -> int:
        return round(self._period / task.dt)

    def actor(self, episodes: int) -> Actor:
        signs = itertools.cycle((1, 1, -1, -1, 1, -1))
        return lambda _: np.tile(next(signs) * self._action, (episodes, 1))


def _effects(
    actions: ActionMap, period: float, component: int, seeds: Sequence[int], workers: int | None
) -> Array:
    """How far each of ENV_ACTIONS moves the terms of the cost, for better or worse."""
    direction = np.eye(len(actions.parameters))[component]
    is_offset = actions.base.law.offsets_actuators and actions.parameters[component].group != "pid"
    tried = [size * direction for size in ENV_ACTIONS]
    contenders: list[Contender]
    if is_offset:
        contenders = [_Wobble(actions, period, action) for action in tried]
    else:
        contenders = [actions.gains(action) for action in tried]
    flown = run_batch(actions.task, contenders, seeds, workers)

    def change(shares: Array) -> Array:
        """The mean distance over the channels from the base gains' shares."""
        return np.asarray(np.abs(shares - shares[_STEPS]).mean(axis=-1))

    moved = change(flown.errors) + actions.task.activity_weight * change(flown.activity)
    failures = flown.failed.sum(axis=1)
    fails_more = failures > failures[_STEPS]
    return np.where(fails_more, 1.0, np.median(moved, axis=1))


def _outwards(effects: Array) -> Array:
    """The agent's actions for one side of a gain, from its effects going away from the base."""
    rising = np.maximum.accumulate(effects) + _LEAST_EFFECT * ENV_ACTIONS[_STEPS + 1 :]
    return np.asarray(rising / min(rising[-1], _LARGEST_EFFECT))


def measure_gearing(
    actions: ActionMap, period: float, seeds: Sequence[int], workers: int | None
) -> Array:
    """For each gain, the agent's action that stands for each of ENV_ACTIONS."""
    gearing = []
    for component in range(len(actions.parameters)):
        effects = _effects(actions, period, component, seeds, workers)
        downwards = _outwards(effects[_STEPS - 1 :: -1])
        upwards = _outwards(effects[_STEPS + 1 :])
        gearing.append([*-downwards[::-1], 0, *upwards])
    return np.array(gearing)


def geared(gearing: Array, actions: Array) -> Array:
    """The env's actions for an agent's, along the last axis."""
    levels = np.linspace(-1, 1, gearing.shape[1])
    columns = np.moveaxis(np.clip(actions, -1, 1), -1, 0)
    per_gain = zip(columns, gearing, strict=True)
    return np.stack([np.interp(column, knots, levels) for column, knots in per_gain], axis=-1)
