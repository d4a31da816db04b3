"""A training run: learn, keep the best policy on validation scenarios, report on test ones."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.comparison import Comparison, judged_comparison
from ...errors import require
from ...notes import note
from ...sim.batch import Contender, on_threads
from ..interrupts import Progress, deferred_interrupt
from ..judge import Judge
from .definition import Training
from .learning import CurvePoint, Learning
from .picking import PolicyPick, pick_policy
from .policy import Policy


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
        learning = Learning(training, steps, judge.goals, folder, tensorboard, workers)
        learning.learn(steps, progress, stop)
    pick = PolicyPick(learning.best, strength=0.0, passed_over=[])
    if learning.best_cost < learning.curve[0].validation_cost:
        pick = pick_policy(learning.best, judge)
    flown: dict[str, Contender] = {"pid": task.base_pid, "base": training.start}
    rivals = list(flown)
    flown["policy"] = pick.policy
    seeds = training.seeds["test"]
    test = judged_comparison(task, flown, seeds, evaluate, judge.standard, rivals)
    result = TrainResult(
        training=training,
        policy=pick.policy,
        strength=pick.strength,
        passed_over=pick.passed_over,
        interrupted=stop.is_set(),
        curve=learning.curve,
        test=test,
        seconds=time.perf_counter() - began,
        folder=folder,
    )
    if result.remark:
        note(result.remark)
    return result
