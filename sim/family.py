"""What a family of plants must supply to be a task."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.parameters import Parameter
from ..kernels.records import Array, Records
from .defaults import Defaults
from .scenario import Case, Key, Scenario
from .views import Trace, View


class Probe(NamedTuple):
    """Where one of a user's functions was called, and what it gave."""

    inputs: Array
    outputs: Array


class Limits(NamedTuple):
    """The range of each actuator's command."""

    lowest: Array
    highest: Array


class Tolerances(NamedTuple):
    """The bounds beyond which a plant is not under control, whatever base PID does."""

    errors: Array  # each loop's mean, in its unit
    swings: float  # an actuator's travel in large movements, in ranges per second


class ClassicalMargins(NamedTuple):
    """The margins that a Bode plot shows. An unstable loop has none.

    Attributes:
        phase: degrees; 180 if the loop's gain never reaches 1.
        crossover: where that is read, rad/s; 0 if nowhere.
        gain, gain_down: the factors on the command between which the loop is stable.
        delay: the extra dead time that it takes, s.
    """

    stable: bool
    phase: float
    crossover: float
    gain: float
    gain_down: float
    delay: float


class Bode(NamedTuple):
    """The open loop of PID and a linear plant."""

    frequencies: Array  # rad/s
    response: Array  # complex
    margins: ClassicalMargins


class Assumption(NamedTuple):
    """Something about a user's plant that they left to its default."""

    argument: str
    meaning: str
    value: str


class Family(ABC):
    """The part of a `Task` that depends on the plant.

    An episode is one record of `layout`, with a `Score` in its field `score` and a `Drive` in its
    field `drive`. Batches of them travel as rows of float64 words, which NumPy copies fastest.
    """

    own_keys: ClassVar[Mapping[str, Key]]
    load_key: ClassVar[str]  # the mass or payload
    change_time_key: ClassVar[str]  # when that changes
    file_keys: ClassVar[tuple[str, ...]] = ()  # the kinds of file that a user may fit it with
    lands: ClassVar[bool] = False
    defaults: ClassVar[Defaults]

    @property
    @abstractmethod
    def layout(self) -> type:
        """The record of an episode."""

    @property
    @abstractmethod
    def dt(self) -> float:
        """Seconds per control tick."""

    @property
    @abstractmethod
    def action_period(self) -> float:
        """An env's default seconds per action."""

    @property
    @abstractmethod
    def loops(self) -> Mapping[str, str]:
        """The unit of each scored error, by name."""

    @property
    @abstractmethod
    def actuators(self) -> Mapping[str, str]:
        """The unit of each command, by name."""

    @property
    @abstractmethod
    def limits(self) -> Limits: ...

    @property
    @abstractmethod
    def floors(self) -> tuple[Array, Array]:
        """The least divisors: each loop's mean error, and each actuator's movement per second."""

    @property
    @abstractmethod
    def tolerances(self) -> Tolerances: ...

    @property
    @abstractmethod
    def delay_margin(self) -> float:
        """The extra delay that a search asks its result to take, s."""

    @abstractmethod
    def lasting(self, seconds: float) -> Self | None:
        """This task with episodes of that length, all of it scored; None if it cannot last."""

    @property
    @abstractmethod
    def observation_names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def declare_parameters(self, law: ControlLaw) -> list[Parameter]:
        """The PID gains and the law's, in the order in which their loops are best searched."""

    def declare_other_form(self) -> list[Parameter]:
        """The PID gains in the form that base PID does not use, if they have two."""
        return []

    @abstractmethod
    def set_up(self, episode: Records, scenario: Scenario) -> None:
        """Fill one zeroed record with the start of an episode.

        Left to the caller are the gains, the cost's weights, the actuators' limits, and the keys
        that have an `apply`. `score.usual_ticks` may be set, where scenarios differ in length.
        """

    @abstractmethod
    def advance(self, episodes: Records, ticks: int, law: ControlLaw | None = None) -> None:
        """Run the compiled closed loop for `ticks`, or to the end of each episode.

        Without `law`, it is the one that `set_gains` left in the episodes (released.py).
        """

    @abstractmethod
    def advance_traced(self, episode: Records, ticks: int, law: ControlLaw | None = None) -> Trace:
        """Run one episode as `advance` does, and return its trace."""

    @abstractmethod
    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None:
        """Write each episode's observation into its row of `out`."""

    @abstractmethod
    def hidden(self, episodes: Records) -> dict[str, Array]:
        """Views of what the vehicle cannot measure, for an env's `info`. The load comes first."""

    @abstractmethod
    def describe_plant(self) -> dict[str, Any]:
        """All that sets this task's dynamics, as JSON, so that a changed task is noticed."""

    @property
    def users_code(self) -> object | None:
        """The objects that hold a user's functions. Two plants with one description may differ."""
        return None

    def probes(self) -> dict[str, Probe]:
        """A probe of each part of the plant that is a user's own, by its name in messages."""
        return {}

    @property
    def presets(self) -> Mapping[str, Mapping[str, float]]:
        """Each named set of gains, as its changes to the defaults."""
        return {"default": {}}

    @property
    def steering_keys(self) -> Mapping[str, float]:
        """Scenario keys that a search holds at these values while it steers towards its margins.

        They are for a key whose rare extremes shake any gains. A margin tolerates those scenarios,
        but they would rule a batch's ranking. The result is still judged on the keys as drawn.
        """
        return {}

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on where it departs from the user's files. They are no part of its identity."""
        return ()

    @property
    def assumptions(self) -> Sequence[Assumption] | None:
        """What a user's plant was given by default. None for a plant that is built in."""
        return None

    @property
    def quiet_cases(self) -> Sequence[Case]:
        """Episodes without noise or disturbance, at the corners of the other ranges."""
        return ()

    @property
    def has_steps(self) -> bool:
        """Whether its reference steps, so that `quiet_cases` show an overshoot."""
        return False

    def bode(self, gains: Gains) -> Bode | None:
        """The open loop of these gains' PID part, if the plant is linear with one input."""
        return None

    @property
    def anti_windup(self) -> bool | None:
        """Whether it has anti-windup, as its stored gains say. None for a task as released."""
        return None

    @property
    def allocates(self) -> bool:
        """Whether a matrix shares the law's outputs out among the actuators."""
        return False

    @property
    def cascaded(self) -> bool:
        """Whether one copy of the law sets the reference of another, with no autopilot between."""
        return False
