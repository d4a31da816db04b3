"""The env as agents learn from it. Results are always reported in the task's own cost."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ...analysis.soundness import NO_STRESS, Margins
from ...envs.fleet import Observations
from ...envs.sb3 import GainVecEnv
from ...envs.vector import Flags
from ...kernels.records import Array, Records
from ...sim.cost.score import COMPLETED, RUNNING, STRETCHES
from ...sim.task import TO_THE_END
from .gearing import geared

# Rewards are in units of base PID's usual cost of one step.
_LARGEST_REWARD = 5.0
_FAILURE_REWARD = -25.0
_KNEE = 0.3  # in a group, larger rewards grow as their logarithm, or a few would drown the rest
_STEPS_APART = 32  # after so many, a group's members have drifted too far to be compared
_BEYOND_THE_MARGIN = 1.15  # so that the margin holds on other scenarios too
_FREE_RISE = 2.0  # of an actuator's movement under stress; at 3, the episode counts as shaken
_MOVEMENT_MEMORY = 0.1  # of an episode
_FREE_SWINGS = 0.6  # of what the check for oscillation allows


class Shaping(NamedTuple):
    """The settings of a training that shape its episodes and rewards; see settings.py."""

    group_size: int = 1
    informed_critic: bool = False
    stressed_share: float = 0.0
    shake_penalty: float = 0.0
    swing_penalty: float = 0.0


class Shaped(VecEnvWrapper):
    """Gears the actions, and rewards what a step saves against others in the same gusts.

    Most of a step's cost comes from gusts and turns. Taking that away makes the agent's own part
    much easier to see. The others are the rest of its group, which fly one scenario and are often
    put back in one state. In a group of one, the other is a twin on the base gains. Large rewards
    are cut down, so the best policy for them may differ from the best for the task's cost.

    Some groups get the extra delay or the gain factor in `margins`. Their twins do not, so moving
    much more than the twin is shaking, and is charged for. The other groups are charged for coming
    near the limit of the check for oscillation.
    """

    def __init__(
        self,
        env: GainVecEnv,
        gearing: Array,
        shaping: Shaping = Shaping(),  # noqa: B008
        margins: Margins = NO_STRESS,
        seed: int = 0,
    ) -> None:
        self._gearing = gearing
        self._shaping = shaping
        self._native = env.native
        fleet = env.native.fleet
        self._fleet = fleet
        self._task = fleet.task
        self._size = shaping.group_size
        self._steps_per_episode = max(fleet.task.divisors.scored_ticks / fleet.ticks, 1)
        beyond = Margins(_BEYOND_THE_MARGIN * margins.delay, margins.gain**_BEYOND_THE_MARGIN)
        self._stresses = [  # each margin that is asked for, alone
            NO_STRESS._replace(**{name: level}) for name, level in beyond.asked().items()
        ]
        self._random = np.random.default_rng(seed)
        self._steps = 0
        env.reset()
        self._twin_rows = fleet.rows[:: self._size].copy()
        self._twins = fleet.task.records(self._twin_rows)
        self._stressed = np.zeros(len(self._twins), bool)
        self._twin_charged = np.zeros(len(self._twins))
        self._twin_movement = np.zeros((len(self._twins), len(fleet.task.actuators)))
        super().__init__(env, Box(-np.inf, np.inf, self._inputs().shape[1:], np.float32))

    def _grouped(self, values: NDArray[Any]) -> NDArray[Any]:
        """The episodes' values, with an axis for the groups and one for their members."""
        return values.reshape(-1, self._size, *values.shape[1:])

    def _members(self, group: int) -> slice:
        return slice(group * self._size, (group + 1) * self._size)

    def _inputs(self) -> Observations:
        """The agent's observations, and after them what only an informed critic sees."""
        fleet = self._fleet
        observed = fleet.observe()
        if not self._shaping.informed_critic:
            return observed
        of_rivals = self._grouped(observed).mean(axis=1)
        if self._size == 1:
            self._task.observe(self._twins, of_rivals)
        apart = observed - of_rivals.repeat(self._size, 0)
        drive = fleet.episodes["drive"]
        hidden = (*fleet.hidden.values(), drive["delay"], drive["gain"])
        score = fleet.episodes["score"]
        time = score["tick"] / score["usual_ticks"]
        return np.column_stack([observed, apart, *hidden, time]).astype(np.float32)

    def _rejoin(self, group: int) -> None:
        """Put a group's members back in the state of its first."""
        members = self._fleet.rows[self._members(group)]
        members[1:] = members[0]

    def _stress(self, episode: Records) -> None:
        """Give a new episode one of the stresses, on top of the keys that a search steers by."""
        task = self._task
        for name, value in task.steering_keys.items():
            apply = task.keys[name].apply
            if apply:
                apply(episode, value)
        delay, gain = self._stresses[self._random.integers(len(self._stresses))]
        drive = episode["drive"]
        seconds = np.minimum(drive["delay"] * task.dt + delay, task.longest_delay)
        drive["delay"] = seconds / task.dt
        drive["gain"] *= gain

    def _begin(self, group: int) -> None:
        """Start a group, and its twin, on the new episode of its first member."""
        first = group * self._size
        self._twin_rows[group] = self._fleet.rows[first]
        self._twin_charged[group] = 0.0
        self._twin_movement[group] = 0.0
        share = self._shaping.stressed_share if self._stresses else 0.0
        self._stressed[group] = self._random.random() < share
        if self._stressed[group]:
            self._stress(self._fleet.episodes[first : first + 1])
        elif self._size > 1:
            self._twins["score"]["outcome"][group] = COMPLETED  # it is not needed
        self._rejoin(group)

    def reset(self) -> VecEnvObs:
        self.venv.reset()
        for group in range(len(self._twins)):
            self._begin(group)
        return self._inputs()

    def step_async(self, actions: Array) -> None:
        self._actions = geared(self._gearing, actions)

    def _fly(self) -> tuple[Array, Flags]:
        """Fly one step. Returns each episode's cost of it, and which groups it ends.

        Once one member has finished, its rivals are flown to their end too. A last step holds the
        touchdown, so it compares only with other last steps.
        """
        fleet = self._fleet
        twins = self._twins
        before = fleet.scores["cost"].copy()
        stretch = fleet.episodes["score"]["stretches_done"].copy()
        swung = self._swinging(stretch)
        fleet.step(self._actions)
        is_calm = ~self._stressed.repeat(self._size)
        swing_charge = self._shaping.swing_penalty * (self._swinging(stretch) - swung) * is_calm
        fleet.advance(twins)
        over = self._grouped(fleet.scores["outcome"] != RUNNING).any(axis=1)
        failed = self._grouped(fleet.scores["failed"]).any(axis=1)
        for group in np.flatnonzero(over & ~failed).tolist():
            if self._size > 1:
                others = fleet.episodes[self._members(group)]
            else:
                others = twins[group : group + 1]
            self._task.advance(others, TO_THE_END, fleet.gains.law)
        return fleet.scores["cost"] - before + swing_charge, np.asarray(over)

    def _swinging(self, stretch: NDArray[np.int64]) -> Array:
        """The square of how far the swings since the start of `stretch` exceed what is free."""
        task = self._task
        score = self._fleet.episodes["score"]
        lowest, highest = task.limits
        earlier = score["stretches"]["swings"][np.arange(len(score)), stretch - 1]
        swings = score["activity"]["swings"] - np.where(stretch[:, None] > 0, earlier, 0.0)
        seconds = task.divisors.scored_ticks * task.dt / STRETCHES
        allowed = (highest - lowest) * task.tolerances.swings * seconds
        shares = swings[:, : len(lowest)] / allowed
        excess = np.fmax(shares - _FREE_SWINGS, 0.0)
        return np.asarray((excess**2).sum(axis=1))

    def _twin_costs(self, over: Flags) -> Array:
        """What each twin's cost has risen by. One that ended early waits for its group."""
        score = self._twins["score"]
        is_due = over | (score["outcome"] == RUNNING)
        costs = np.where(is_due, score["cost"] - self._twin_charged, 0)
        self._twin_charged += costs
        return costs

    def _shaking(self) -> Array:
        """The logarithm of how far the worst actuator's movement exceeds what is free."""
        count = len(self._task.actuators)
        own = self._grouped(self._fleet.episodes["score"]["activity"]["recent"][:, :count])
        twin = self._twins["score"]["activity"][:, :count]
        blend = min(1 / (_MOVEMENT_MEMORY * self._steps_per_episode), 1.0)
        self._twin_movement += blend * (twin["recent"] - self._twin_movement)
        usual = np.maximum(np.maximum(self._twin_movement, twin["recent"]), twin["typical"] / 2)
        rise = (own / usual[:, None]).max(axis=-1) / _FREE_RISE
        return np.asarray(self._stressed[:, None] * np.log(np.fmax(rise, 1.0)))

    def _rewards(self, costs: Array, over: Flags) -> Array:
        """What each episode saved against its rivals, with the largest amounts cut down."""
        own = self._grouped(costs) * self._steps_per_episode
        if self._stressed.any():
            own += self._shaping.shake_penalty * self._shaking()
        if self._size == 1:
            others = self._twin_costs(over)[:, None] * self._steps_per_episode
        else:
            others = (own.sum(axis=1, keepdims=True) - own) / (self._size - 1)
        saved = np.clip(others - own, -_LARGEST_REWARD, _LARGEST_REWARD).ravel()
        saved[self._fleet.scores["failed"]] = _FAILURE_REWARD
        if self._size > 1:
            saved = _KNEE * np.arcsinh(saved / _KNEE)
        return np.asarray(saved)

    def step_wait(self) -> VecEnvStepReturn:
        costs, over = self._fly()
        rewards = self._rewards(costs, over)
        inputs = self._inputs()
        scores = self._fleet.scores
        self._steps += 1
        rejoining = self._size > 1 and self._steps % _STEPS_APART == 0
        dones = (over | rejoining).repeat(self._size)
        cut_short = scores["truncated"] | (scores["outcome"] == RUNNING)
        infos: list[dict[str, Any]] = [{} for _ in dones]
        for index in np.flatnonzero(dones).tolist():
            infos[index]["terminal_observation"] = inputs[index]
            infos[index]["TimeLimit.truncated"] = bool(cut_short[index])
        for group in np.flatnonzero(over | rejoining).tolist():
            first = group * self._size
            if not over[group]:
                self._rejoin(group)
                continue
            if not self._stressed[group] and scores["outcome"][first] != RUNNING:
                length = scores["tick"][first] // self._fleet.ticks
                infos[first]["episode"] = {"r": -scores["cost"][first], "l": length}
            self._native.restart(first)
            self._begin(group)
        if dones.any():
            inputs = self._inputs()
        return inputs, rewards.astype(np.float32), dones, infos
