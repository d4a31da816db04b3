"""A scenario is one draw from a task's ranges: a pure function of the task and a seed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import GaingymError, Interval, unknown
from ..kernels.records import Records

MAX_SEED = 2**128
# Unseeded resets draw below this, so no search or agent meets a reserved scenario by chance.
UNRESERVED_SEEDS = 2**31
# The first seed of each block that is reserved for one purpose.
_BLOCK = 2**32
_REFERENCE = 1 * _BLOCK
_VALIDATION = 2 * _BLOCK
_TEST = 3 * _BLOCK
_TRAINING = 4 * _BLOCK
REFERENCE_SEEDS = range(_REFERENCE, _REFERENCE + 16)
MAX_SCENARIOS = 100_000
MAX_TEST_BATCH = _BLOCK // MAX_SCENARIOS - 1


def seeds_for_training(search_seed: int, count: int) -> range:
    first = _TRAINING + search_seed * MAX_SCENARIOS
    return range(first, first + count)


def seeds_for_validation(count: int) -> range:
    return range(_VALIDATION, _VALIDATION + count)


def seeds_for_test(count: int, batch: int = 0) -> range:
    first = _TEST + batch * MAX_SCENARIOS
    return range(first, first + count)


@dataclass(frozen=True)
class Choice:
    """One of a few values, each as likely."""

    values: tuple[float, ...]

    def __str__(self) -> str:
        return " or ".join(f"{value:g}" for value in self.values)


ScenarioSetting = bool | float | tuple[float, float] | Choice


class Span(NamedTuple):
    """A setting's least and its greatest value."""

    low: float
    high: float


def span(setting: ScenarioSetting) -> Span:
    """The least and the greatest value that a setting can draw."""
    values = setting.values if isinstance(setting, Choice) else np.atleast_1d(setting)
    return Span(float(min(values)), float(max(values)))


class Case(NamedTuple):
    """A seed's scenario, with some keys fixed and some stress added."""

    seed: int
    fixed: tuple[tuple[str, float], ...] = ()
    extra_delay: float = 0.0  # s
    gain_factor: float = 1.0  # on `actuator_gain`
    command_factor: float = 1.0  # on the command, before it meets the limits


@dataclass(frozen=True)
class Key:
    """One thing that a scenario sets.

    A new key has a `neutral` value, at which it changes nothing, and draws from a stream named for
    it. The keys of the first release have none, and share one stream in their order. `apply` writes
    the key's value into a new episode.
    """

    meaning: str
    valid: Interval | None  # None for true or false
    log: bool = False
    neutral: ScenarioSetting | None = None
    apply: Callable[[Records, float], None] | None = None  # None leaves that to `Task.set_up`

    def check(self, name: str, value: Any) -> ScenarioSetting:
        """Check a user's value for this key, and turn it into a setting."""
        if self.valid is None:
            if isinstance(value, bool | np.bool_) or (isinstance(value, int) and value in (0, 1)):
                return bool(value)
            raise GaingymError(f"{name} must be true or false, got {value!r}")
        if isinstance(value, Choice):
            return value
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple):
            return self.valid.check(name, value)
        ends = [self.valid.check(name, end) for end in value]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise GaingymError(f"{name} must be a number or [low, high], got {value!r}")
        low, high = ends
        return low if low == high else (low, high)

    def draw(self, setting: ScenarioSetting, fraction: float) -> float:
        """The value that lies at `fraction`, from 0 to 1, through a setting's range."""
        if isinstance(setting, Choice):
            return setting.values[int(fraction * len(setting.values))]
        if not isinstance(setting, tuple):
            return setting
        low, high = setting
        if self.log:
            return low * math.pow(high / low, fraction)
        return low + fraction * (high - low)


def check_settings(
    keys: Mapping[str, Key], settings: Mapping[str, Any]
) -> dict[str, ScenarioSetting]:
    for name in settings:
        if name not in keys:
            raise unknown("scenario key", name, keys)
    return {name: keys[name].check(name, value) for name, value in settings.items()}


def named_stream(seed: int, name: str) -> np.random.Generator:
    """A seed's random numbers for one purpose, which no other draw disturbs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(name.encode())))


@dataclass(frozen=True)
class Scenario:
    """The values and the random streams of one episode."""

    seed: int  # for a `named_stream` of anything else that the task draws
    values: dict[str, float]
    wind_seed: np.uint64  # separate streams, so that two sets of gains meet the same gusts
    noise_seed: np.uint64
    extras: np.random.Generator  # the rest of the shared stream


def draw(keys: Mapping[str, Key], settings: Mapping[str, ScenarioSetting], seed: int) -> Scenario:
    """Draw a seed's scenario. Fixing a key, or adding one, leaves all other draws alone."""
    generator = np.random.default_rng(seed)
    wind_seed, noise_seed = generator.bit_generator.random_raw(2)
    sharing = [name for name, key in keys.items() if key.neutral is None]
    fractions = dict(zip(sharing, generator.random(len(sharing)).tolist(), strict=True))
    for name in keys.keys() - sharing:
        is_fixed = isinstance(settings[name], bool | float)
        fractions[name] = 0.0 if is_fixed else named_stream(seed, name).random()
    values = {name: key.draw(settings[name], fractions[name]) for name, key in keys.items()}
    return Scenario(seed, values, wind_seed, noise_seed, generator)
