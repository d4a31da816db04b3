"""The loop of a training: learn a while, validate, keep the best policy, write a checkpoint."""

import contextlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.requirements.base import AIM, Requirement
from ...analysis.requirements.checks import Oscillation
from ...analysis.soundness import margins_in
from ...formats.arrays import read_arrays, write_arrays
from ...formats.gains import RESULT_FILE
from ...notes import note
from ...sim.actions import ActionMap
from ...sim.batch import run_batch
from ..interrupts import Progress
from .definition import Training
from .gearing import measure_gearing
from .policy import Policy
from .settings import ALGORITHMS

CHECKPOINT_FILE = "checkpoint.npz"
_VALIDATIONS = 20


class CurvePoint(NamedTuple):
    """One validation during a training."""

    steps: int
    validation_cost: float
    training_cost: float | None  # of recent episodes, exploration included


class Learning:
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
        (entropy,) = np.random.SeedSequence([training.seed, done]).generate_state(1)
        seed = int(entropy) // 4  # below 2³⁰, so env i's seed + i is no reserved scenario
        actions = ActionMap(training.task, training.start, training.parameters)
        if stored:
            gearing = stored["best"]["gearing"]
        else:
            seeds = training.seeds["gearing"]
            gearing = measure_gearing(actions, training.action_period, seeds, workers)
        settings = dict(training.settings)
        # A policy cannot calm what oscillates under it, and would learn nothing else by trying.
        starts_calm = any(
            isinstance(goal, Oscillation) and goal.leeway <= 1 / AIM for goal in goals
        )
        if not starts_calm:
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
            if not (self.folder / RESULT_FILE).exists():  # or its verdict would be another policy's
                self.best.save(self.folder)

    def learn(self, steps: int, progress: Progress, stop: threading.Event) -> None:
        """Learn until there are `steps` in all, or until `stop` is set."""
        learner = self.learner
        algorithm = ALGORITHMS[self.training.algo]
        interval = min(max(steps // _VALIDATIONS, 1), algorithm.most_steps_unsaved)
        with contextlib.closing(learner):
            while learner.steps < steps and not stop.is_set():
                learner.learn(algorithm.steps_at_once)
                next_validation = min(self.curve[-1].steps + interval, steps)
                if learner.steps >= next_validation or stop.is_set():
                    self.validate()
                progress(min(learner.steps, steps), steps, self.best_cost)
