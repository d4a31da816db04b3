"""A training run: learn, keep the best policy on validation scenarios, report on test ones."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.comparison import Comparison
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import Interval, one_of, require, whole_number
from ...formats.arrays import read_arrays, write_arrays
from ...notes import note
from ...sim.actions import ActionMap
from ...sim.batch import Contender, run_batch
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..interrupts import Progress, deferred_interrupt
from ..stored.folder import space_identity
from .gearing import measure_gearing
from .policy import Policy

_STEPS_IN_EQUAL_TIME = {"ppo": 1.0, "sac": 0.3}
CHECKPOINT_FILE = "checkpoint.npz"
_STEPS_AT_ONCE = {"ppo": 4096, "sac": 512}  # under a second, so Ctrl-C is answered quickly
_VALIDATIONS = 40
_GEARING_SCENARIOS = 5
_MOST_STEPS_UNSAVED = {"ppo": 100_000, "sac": 20_000}


@dataclass(frozen=True, kw_only=True)
class Training:
    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    algo: str
    action_period: float
    seed: int
    validation_scenarios: int
    test_scenarios: int

    def __post_init__(self) -> None:
        one_of("algo", self.algo, _STEPS_IN_EQUAL_TIME)
        Interval(self.task.dt, 1e9).check("action_period", self.action_period)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)

    @property
    def default_steps(self) -> int:
        return round(self.task.defaults.agent_steps * _STEPS_IN_EQUAL_TIME[self.algo])

    @property
    def identity(self) -> dict[str, Any]:
        own = {
            name: getattr(self, name)
            for name in ("algo", "action_period", "seed", "validation_scenarios")
        }
        return {
            "command": "train",
            **own,
            **self.start.law.identity,
            **space_identity(self.task, self.start, self.parameters),
        }

    @property
    def seeds(self) -> dict[str, range]:
        return {
            "gearing": seeds_for_training(self.seed, _GEARING_SCENARIOS),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }


class CurvePoint(NamedTuple):
    steps: int
    validation_cost: float
    training_cost: float | None  # of recent episodes, exploration included


@dataclass(frozen=True, kw_only=True)
class TrainResult:
    """What `gaingym.train` returns.

    `test` holds "pid", "base" (the starting gains) and "policy".
    """

    training: Training
    policy: Policy
    improved: bool
    interrupted: bool
    curve: list[CurvePoint]
    test: Comparison
    seconds: float
    folder: Path | None

    def summary(self) -> dict[str, Any]:
        return {
            "task": self.training.task.name,
            "algo": self.training.algo,
            "steps": self.curve[-1].steps,
            "improved": self.improved,
            "interrupted": self.interrupted,
            "verdict": self.test.verdict("policy"),
            "test": self.test.summary(),
            "curve": [point._asdict() for point in self.curve],
            "seconds": self.seconds,
            "out": self.folder and str(self.folder),
        }

    def __repr__(self) -> str:
        return f"TrainResult({self.curve[-1].steps:,} steps. {self.test.verdict('policy')})"


class _Learning:
    """An agent, its learning curve and its best policy so far."""

    def __init__(
        self, training: Training, steps: int, folder: Path | None, workers: int | None
    ) -> None:
        from .agents import Agent  # loads torch

        self.training, self.folder, self.workers = training, folder, workers
        stored = (
            read_arrays(folder / CHECKPOINT_FILE)
            if folder and (folder / CHECKPOINT_FILE).exists()
            else None
        )
        # A resumed run gets a new seed, or it would repeat its first episodes.
        done = stored["agent"]["steps"] if stored else 0
        seed = int(np.random.SeedSequence([training.seed, done]).generate_state(1)[0]) // 4
        names = [parameter.name for parameter in training.parameters]
        actions = ActionMap(training.task, training.start, training.parameters)
        gearing = (
            stored["best"]["gearing"]
            if stored
            else measure_gearing(actions, training.seeds["gearing"], workers)
        )
        self.agent: Agent = Agent(
            training.algo,
            training.task,
            seed,
            steps,
            gearing,
            gains=training.start,
            params=names,
            bounds={p.name: (p.low, p.high) for p in training.parameters},
            action_period=training.action_period,
            workers=workers,
        )
        if stored:
            self.agent.restore(stored["agent"])
            self.curve, self.best = (
                [CurvePoint(*point) for point in stored["curve"]],
                Policy(**stored["best"]),
            )
            note(f"Resuming the training in {folder} at {done:,} steps.")
        else:
            self.best = self.agent.policy()
            for array in self.best.layers[-1]:
                array[:] = 0.0  # exactly the starting gains
            self.curve = [CurvePoint(0, self._validation_cost(self.best), None)]

    @property
    def best_cost(self) -> float:
        return min(point.validation_cost for point in self.curve)

    def _validation_cost(self, policy: Policy) -> float:
        task, seeds = self.training.task, self.training.seeds["validation"]
        return float(run_batch(task, [policy], seeds, self.workers).cost.mean())

    def validate(self) -> None:
        policy = self.agent.policy()
        cost, returns = (
            self._validation_cost(policy),
            [episode["r"] for episode in self.agent.model.ep_info_buffer or ()],
        )
        if cost < self.best_cost:
            self.best = policy
        self.curve.append(
            CurvePoint(self.agent.steps, cost, -float(np.mean(returns)) if returns else None)
        )
        if self.folder:
            write_arrays(
                self.folder / CHECKPOINT_FILE,
                {"agent": self.agent.state(), "curve": self.curve, "best": vars(self.best)},
            )
            self.best.save(self.folder)


@contextlib.contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The networks are too small to gain from more, and results then do not depend on the cores."""
    require("stable_baselines3", "rl")
    torch = require("torch", "rl")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def run_training(
    training: Training, steps: int, *, folder: Path | None, workers: int | None, progress: Progress
) -> TrainResult:
    """Call with `folder`, if any, claimed. `steps` is the total, over all restarts."""
    task, began = training.task, time.perf_counter()
    interval = min(max(steps // _VALIDATIONS, 1), _MOST_STEPS_UNSAVED[training.algo])
    with _one_torch_thread(), deferred_interrupt() as stop:
        learning = _Learning(training, steps, folder, workers)
        agent = learning.agent
        with contextlib.closing(agent.env):
            while agent.steps < steps and not stop.is_set():
                agent.learn(_STEPS_AT_ONCE[training.algo])
                if agent.steps >= min(learning.curve[-1].steps + interval, steps) or stop.is_set():
                    learning.validate()
                progress(min(agent.steps, steps), steps, learning.best_cost)
    if folder:
        learning.best.save(folder)
    improved = learning.best_cost < learning.curve[0].validation_cost
    if not improved:
        note(
            "No policy beat the starting gains on the validation scenarios, so the result holds "
            "them fixed."
        )
    seeds = training.seeds["test"]
    rivals: dict[str, Contender] = {
        "pid": task.base_pid,
        "base": training.start,
        "policy": learning.best,
    }
    flown = run_batch(task, list(rivals.values()), seeds, workers)
    results = {label: flown.of(i) for i, label in enumerate(rivals)}
    return TrainResult(
        training=training,
        policy=learning.best,
        improved=improved,
        interrupted=stop.is_set(),
        curve=learning.curve,
        test=Comparison(task, seeds, results),
        seconds=time.perf_counter() - began,
        folder=folder,
    )
