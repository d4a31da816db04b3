"""The starting and the tuned gains, on our model and on the firmware, in the same scenarios."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.intervals import ratio_interval
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.gains import Gains
from ..kernels.records import Array
from ..notes import note
from ..sim.arduplane.task import ArduPlaneTask
from ..sim.batch import run_episode
from ..sim.cost import touchdown
from ..sim.gains import used_gains
from ..sim.results import Run
from .flight import FirmwareFlight, Plant, fly_firmware

LABELS, SIDES = ("start", "tuned"), ("predicted", "firmware")
AGREEMENT = 0.07  # between the two sides' tuned ÷ start
_CLEARLY_BETTER = 0.98  # tuned ÷ start
OPEN_SOCKET = (
    "This system allows no private network namespace, so one of the firmware's sockets is open on "
    "all interfaces while it runs: the UDP socket, on a random port, on which it receives our "
    "physics. Whoever reaches it can disturb the flight. All others are on 127.0.0.1."
)


def _means(values: Sequence[Mapping[str, float]]) -> dict[str, float]:
    present = [each for each in values if each]
    return {name: float(np.mean([each[name] for each in present])) for name in (present or [{}])[0]}


def _are_alike(gains: Mapping[str, Gains]) -> bool:
    return dict(gains["start"]) == dict(gains["tuned"])


@dataclass(frozen=True, repr=False)
class Verification:
    """What `gaingym.verify` returns.

    Attributes:
        gains: by label, "start" or "tuned".
        runs: each scenario's `Run`, by label and then by side, "predicted" or "firmware".
        version: the firmware's.
        not_taken: for each parameter that the firmware did not take, the value that was wanted and
            the one that it holds, which is None if it has no such parameter.
        private_network: whether the firmware had a network namespace of its own.
    """

    task: ArduPlaneTask
    seeds: Sequence[int]
    gains: Mapping[str, Gains]
    runs: Mapping[str, Mapping[str, Sequence[Run]]]
    version: str
    not_taken: Mapping[str, tuple[float, float | None]]
    private_network: bool

    def costs(self, label: str, side: str) -> Array:
        return np.array([run.cost for run in self.runs[label][side]])

    def failures(self, label: str, side: str) -> int:
        return sum(run.failed for run in self.runs[label][side])

    def ratio(self, side: str) -> float:
        """Tuned ÷ start, of the mean costs."""
        start, tuned = (self.costs(label, side).mean() + 1e-300 for label in LABELS)
        return float(tuned / start)

    def _finding(self) -> tuple[bool, str]:
        ours, theirs = map(self.ratio, SIDES)
        if refused := [name for name in PID_SETTINGS.values() if name in self.not_taken]:
            return False, f"Not verified: the firmware did not take {', '.join(refused)}."
        if self.failures("tuned", "firmware"):
            return False, "Do not fly the tuned gains: they failed on the firmware."
        if self.failures("tuned", "predicted"):
            return False, "Do not fly the tuned gains: the firmware coped, but our model failed."
        if _are_alike(self.gains):
            return False, "No gain to verify: the tuned gains are the starting gains."
        if theirs > _CLEARLY_BETTER:
            return False, "Not confirmed: on the firmware, the tuned gains are not clearly better."
        if theirs > ours + AGREEMENT:
            return (
                False,
                "Partly confirmed: the tuned gains are better, but by less than predicted.",
            )
        how = "as" if theirs >= ours - AGREEMENT else "by more than"
        return True, f"Confirmed: on the firmware, the tuned gains are better, {how} predicted."

    @property
    def confirmed(self) -> bool:
        return self._finding()[0]

    def verdict(self) -> str:
        if _are_alike(self.gains):
            ours, theirs = (self.costs("tuned", side).mean() for side in SIDES)
            facts = f"Their cost is {theirs:.3f} on {self.version}, and {ours:.3f} on our model."
        else:
            wins = (self.costs("tuned", "firmware") < self.costs("start", "firmware")).sum()
            facts = (
                f"Their cost is {self.ratio('firmware'):.3f} of the starting gains' on "
                f"{self.version}, and {self.ratio('predicted'):.3f} on our model. They won {wins} "
                f"of {len(self.seeds)} scenarios."
            )
        if any(self.failures(label, side) for label in LABELS for side in SIDES):
            facts += " A failed flight costs many good ones, so failures rule these figures."
        return f"{self._finding()[1]} {facts}"

    def remarks(self) -> list[str]:
        differences = [
            f"{name} = {wanted:g} ({'unknown to it' if held is None else f'it holds {held:g}'})"
            for name, (wanted, held) in self.not_taken.items()
        ]
        return [f"The firmware did not take {', '.join(differences)}."] * bool(differences)

    def _side(self, label: str, side: str) -> dict[str, Any]:
        runs = self.runs[label][side]
        return {
            "cost": float(self.costs(label, side).mean()),
            "failures": self.failures(label, side),
            "costs": self.costs(label, side).tolist(),
            "outcomes": [run.outcome for run in runs],
            "errors": _means([run.errors for run in runs]),
            "activity": _means([run.activity for run in runs]),
            "touchdown": _means([run.touchdown for run in runs]),
        }

    def summary(self) -> dict[str, Any]:
        interval = ratio_interval(self.costs("tuned", "firmware"), self.costs("start", "firmware"))
        return {
            "task": self.task.name,
            "version": self.version,
            "flights": len(self.seeds),
            "seeds": list(self.seeds),
            "verdict": self.verdict(),
            "confirmed": self.confirmed,
            "ratio": {side: self.ratio(side) for side in SIDES},
            "ratio_interval": list(interval),
            **{label: {side: self._side(label, side) for side in SIDES} for label in LABELS},
            "gains": {label: used_gains(self.task, own) for label, own in self.gains.items()},
            "not_taken": {
                name: {"wanted": wanted, "held": held}
                for name, (wanted, held) in self.not_taken.items()
            },
            "private_network": self.private_network,
        }

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows of its table: means over the flights."""
        pairs = [(label, side) for label in LABELS for side in SIDES]
        sides, title = [self._side(*pair) for pair in pairs], self.task.view.title
        rows = [
            ["cost", *(f"{each['cost']:.3f}" for each in sides)],
            ["÷ start", "", "", *(f"{self.ratio(side):.3f}" for side in SIDES)],
            ["failures", *(str(each["failures"]) for each in sides)],
        ]
        per_second = {
            name: f"{unit if unit.isalpha() else 'range'}/s"
            for name, unit in self.task.actuators.items()
        }
        for key, words, units in (
            ("errors", "{} error", self.task.loops),
            ("activity", "{} movement", per_second),
            ("touchdown", "touchdown {}", touchdown.CHANNELS),
        ):
            for name, unit in units.items():
                if any(values := [each[key].get(name) for each in sides]):
                    numbers = ("" if x is None else f"{x:#.3g}".rstrip(".") for x in values)
                    rows.append([f"{words.format(title(name))} ({unit})", *numbers])
        return ["", *(f"{label}, {side}" for label, side in pairs)], rows

    def __repr__(self) -> str:
        return f"Verification({self.verdict()})"


def _fly_all(
    fly: Callable[[Any, threading.Event], FirmwareFlight],
    jobs: Sequence[Any],
    workers: int,
    progress: Callable[[int, int], None],
) -> list[FirmwareFlight]:
    """The first error, or Ctrl-C, ends every firmware before it is raised."""
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        futures = [pool.submit(fly, job, stop) for job in jobs]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            progress(done, len(jobs))
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def run_verification(
    binary: Path,
    task: ArduPlaneTask,
    gains: Mapping[str, Gains],
    seeds: Sequence[int],
    workers: int,
    progress: Callable[[int, int], None],
) -> Verification:
    predicted = {label: [run_episode(task, gains[label], s) for s in seeds] for label in LABELS}
    Plant(task, gains["start"], seeds[0]).foresee()  # compiles here, where Ctrl-C can reach it
    distinct = LABELS[:1] if _are_alike(gains) else LABELS
    warned = threading.Lock()

    def warn_once() -> None:
        if warned.acquire(blocking=False):
            note(OPEN_SOCKET)

    def fly(job: tuple[int, str], stop: threading.Event) -> FirmwareFlight:
        return fly_firmware(binary, task, gains[job[1]], job[0], stop, warn_once)

    flown = _fly_all(fly, [(s, label) for s in seeds for label in distinct], workers, progress)
    firmware = {
        "start": flown[:: len(distinct)],
        "tuned": flown[len(distinct) - 1 :: len(distinct)],
    }
    runs = {
        label: {"predicted": predicted[label], "firmware": [each.run for each in firmware[label]]}
        for label in LABELS
    }
    not_taken = {name: values for each in flown for name, values in each.not_taken.items()}
    return Verification(task, seeds, gains, runs, flown[0].version, not_taken, not warned.locked())
