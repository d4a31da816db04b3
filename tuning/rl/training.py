"""A training run: learn, keep the best policy on validation scenarios, report on test ones."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.comparison import Comparison, judged_comparison
from ...analysis.requirements.base import AIM, Requirement
from ...analysis.requirements.checks import Oscillation
from ...analysis.soundness import Margins, Standard, margins_in
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import Interval, require, whole_number
from ...formats.arrays import read_arrays, write_arrays
from ...formats.gains import RESULT
from ...notes import note
from ...sim.actions import ActionMap
from ...sim.batch import Contender, on_threads, run_batch
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..interrupts import Progress, deferred_interrupt
from ..judge import Judge
from ..stored.folder import space_identity, standard_identity
from .gearing import measure_gearing
from .picking import PolicyPick, pick_policy
from .policy import Policy
from .settings import ALGORITHMS

CHECKPOINT_FILE = "checkpoint.npz"
_VALIDATIONS = 20
_GEARING_SCENARIOS = 5


@dataclass(frozen=True, kw_only=True)
class Training:
    """What is trained, and how. Two trainings that agree on `identity` are the same run."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    algo: str
    action_period: float
    seed: int
    validation_scenarios: int
    test_scenarios: int
    settings: Mapping[str, Any]  # all of settings.py that the algorithm has
    standard: Standard
    stored_as: Mapping[str, Any] | None = None  # its identity, if an earlier release began it

    def __post_init__(self) -> None:
        Interval(self.task.dt, 1e9).check("action_period", self.action_period)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)

    @property
    def default_steps(self) -> int:
        return round(self.task.defaults.agent_steps * ALGORITHMS[self.algo].share_of_steps)

    @property
    def identity(self) -> Mapping[str, Any]:
        settings = ("algo", "action_period", "seed", "validation_scenarios")
        return self.stored_as or {
            "command": "train",
            **{name: getattr(self, name) for name in settings},
            "algo_options": dict(self.settings),
            **self.start.law.identity,
            **standard_identity(self.standard),
            **space_identity(self.task, self.start, self.parameters),
        }

    @property
    def margins(self) -> Margins:
        return self.standard.margins

    @property
    def seeds(self) -> dict[str, range]:
        return {
            "gearing": seeds_for_training(self.seed, _GEARING_SCENARIOS),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }


class CurvePoint(NamedTuple):
    """One validation during a training."""

    steps: int
    validation_cost: float
    training_cost: float | None  # of recent episodes, exploration included


@dataclass(frozen=True, kw_only=True)
class TrainResult:
    """What `gaingym.train` returns.

    Attributes:
        policy: the best on the validation scenarios that meets the requirements.
        strength: 1 if that is the policy as it was learned; less if it had to be weakened.
        passed_over: what was wrong with it at each greater strength.
        test: "pid", "base" (the starting gains) and "policy", on the test scenarios. Its `safety`
            holds their margins and checks.
    """

    training: Training
    policy: Policy
    strength: float
    passed_over: list[str]
    interrupted: bool
    curve: list[CurvePoint]
    test: Comparison
    seconds: float
    folder: Path | None

    @property
    def improved(self) -> bool:
        return self.strength > 0

    @property
    def remark(self) -> str:
        """Why the result is not the policy as it was learned, if it is not."""
        if self.strength == 1:
            return ""
        if self.improved:
            fault = self.passed_over[0] if self.passed_over else "costs less when it is weakened"
            return (
                f"The best policy {fault}, so the result is that policy at "
                f"{100 * self.strength:.0f} % of its strength."
            )
        safely = f" safely (the best one {self.passed_over[0]})" if self.passed_over else ""
        return (
            f"No policy beat the starting gains on the validation scenarios{safely}, so the result "
            "holds them fixed."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "task": self.training.task.name,
            "algo": self.training.algo,
            "steps": self.curve[-1].steps,
            "improved": self.improved,
            "interrupted": self.interrupted,
            **self.test.result_summary("policy"),
            "strength": self.strength,
            "passed_over": self.passed_over,
            "curve": [point._asdict() for point in self.curve],
            "seconds": self.seconds,
            "out": self.folder and str(self.folder),
        }

    def __repr__(self) -> str:
        return f"TrainResult({self.curve[-1].steps:,} steps. {self.test.verdict('policy')})"


class _Learning:
    """A learner, its learning curve and its best policy so far."""

    def __init__(
        self,
        training: Training,
        steps: int,
        goals: Sequence[Requirement],
        folder: Path | None,
        tensorboard: Path | None,
        workers: int | None,
    ) -> None:
        from .learner import Learner  # loads torch

        self.training = training
        self.folder = folder
        self.workers = workers
        stored = {}
        if folder and (folder / CHECKPOINT_FILE).exists():
            stored = read_arrays(folder / CHECKPOINT_FILE)
        # A resumed run gets a new seed, or it would repeat its first episodes.
        done = stored["agent"]["steps"] if stored else 0
        seed = int(np.random.SeedSequence([training.seed, done]).generate_state(1)[0]) // 4
        actions = ActionMap(training.task, training.start, training.parameters)
        if stored:
            gearing = stored["best"]["gearing"]
        else:
            seeds = training.seeds["gearing"]
            gearing = measure_gearing(actions, training.action_period, seeds, workers)
        settings = dict(training.settings)
        # A policy cannot calm what oscillates under it, and would learn nothing else by trying.
        if not any(isinstance(goal, Oscillation) and goal.leeway <= 1 / AIM for goal in goals):
            settings["swing_penalty"] = 0.0
        self.learner: Learner = Learner(
            training.algo,
            settings,
            actions,
            training.action_period,
            gearing,
            margins=margins_in(goals),
            seed=seed,
            total_steps=steps,
            workers=workers,
            tensorboard=tensorboard,
        )
        if stored:
            self.learner.restore(stored["agent"])
            self.curve = [CurvePoint(*point) for point in stored["curve"]]
            self.best = Policy(**stored["best"])
            note(f"Resuming the training in {folder} at {done:,} steps.")
        else:
            self.best = self.learner.policy().weakened(0.0)
            self.curve = [CurvePoint(0, self._validation_cost(self.best), None)]

    @property
    def best_cost(self) -> float:
        return min(point.validation_cost for point in self.curve)

    def _validation_cost(self, policy: Policy) -> float:
        seeds = self.training.seeds["validation"]
        cost = float(run_batch(self.training.task, [policy], seeds, self.workers).cost.mean())
        self.learner.log("validation/cost", cost)
        return cost

    def validate(self) -> None:
        """Score the current policy, keep it if it is the best, and write a checkpoint."""
        policy = self.learner.policy()
        cost = self._validation_cost(policy)
        returns = [episode["r"] for episode in self.learner.model.ep_info_buffer or ()]
        if cost < self.best_cost:
            self.best = policy
        training_cost = -float(np.mean(returns)) if returns else None
        self.curve.append(CurvePoint(self.learner.steps, cost, training_cost))
        if self.folder:
            write_arrays(
                self.folder / CHECKPOINT_FILE,
                {"agent": self.learner.state(), "curve": self.curve, "best": vars(self.best)},
            )
            if not (self.folder / RESULT).exists():  # or its verdict would be of another policy
                self.best.save(self.folder)

    def learn(self, steps: int, progress: Progress, stop: threading.Event) -> None:
        """Learn until there are `steps` in all, or until `stop` is set."""
        learner = self.learner
        algorithm = ALGORITHMS[self.training.algo]
        interval = min(max(steps // _VALIDATIONS, 1), algorithm.most_steps_unsaved)
        with contextlib.closing(learner):
            while learner.steps < steps and not stop.is_set():
                learner.learn(algorithm.steps_at_once)
                if learner.steps >= min(self.curve[-1].steps + interval, steps) or stop.is_set():
                    self.validate()
                progress(min(learner.steps, steps), steps, self.best_cost)


@contextlib.contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Keep torch to one thread. More gain nothing here, and make results depend on the cores."""
    torch = require("torch", "rl")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def run_training(
    training: Training,
    steps: int,
    *,
    folder: Path | None,
    tensorboard: Path | None,
    workers: int | None,
    progress: Progress,
) -> TrainResult:
    """Run or resume a training until it has `steps`. Its `folder`, if any, must be claimed."""
    began = time.perf_counter()
    task = training.task
    evaluate = on_threads(workers)
    validation = training.seeds["validation"]
    judge = Judge(
        task, training.start, training.parameters, training.standard, validation, evaluate
    )
    with _one_torch_thread(), deferred_interrupt() as stop:
        learning = _Learning(training, steps, judge.goals, folder, tensorboard, workers)
        learning.learn(steps, progress, stop)
    pick = PolicyPick(learning.best, 0.0, [])
    if learning.best_cost < learning.curve[0].validation_cost:
        pick = pick_policy(learning.best, judge)
    flown: dict[str, Contender] = {"pid": task.base_pid, "base": training.start}
    rivals = list(flown)
    flown["policy"] = pick.policy
    seeds = training.seeds["test"]
    test = judged_comparison(task, flown, seeds, evaluate, judge.standard, rivals)
    result = TrainResult(
        training=training,
        **pick._asdict(),
        interrupted=stop.is_set(),
        curve=learning.curve,
        test=test,
        seconds=time.perf_counter() - began,
        folder=folder,
    )
    if result.remark:
        note(result.remark)
    return result
