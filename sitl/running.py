"""Flies the starting and the tuned gains in the same scenarios, on our model and the firmware."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from ..analysis.soundness import check_episodes
from ..controllers.gains import Gains
from ..notes import note
from ..sim.arduplane.task import ArduPlaneTask
from ..sim.batch import run_batch, run_episode
from ..sim.results import Results, Run, joined
from .flight import BridgedEpisode, FirmwareFlight, fly_firmware
from .outbursts import Outburst, find_outbursts
from .verification import LABELS, Checked, SearchResult, Verification

OPEN_SOCKET = (
    "This system allows no private network namespace, so one of the firmware's sockets is open on "
    "all interfaces while it runs: the UDP socket, on a random port, on which it receives our "
    "physics. Whoever reaches it can disturb the flight. All others are on 127.0.0.1."
)

FlightKey = tuple[int, str]  # a scenario's seed, and the label of the gains


def _fly_all(
    fly: Callable[[FlightKey, threading.Event], FirmwareFlight],
    keys: Sequence[FlightKey],
    workers: int,
    progress: Callable[[int, int], None],
) -> dict[FlightKey, FirmwareFlight]:
    """Fly all the flights, several at once.

    The first error, or Ctrl-C, ends every firmware before it is raised.
    """
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers)
    try:
        futures = {key: pool.submit(fly, key, stop) for key in keys}
        for done, future in enumerate(as_completed(futures.values()), 1):
            future.result()  # raises a flight's error
            progress(done, len(keys))
        return {key: future.result() for key, future in futures.items()}
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _check(task: ArduPlaneTask, results: Results, limits: Mapping[str, float]) -> Checked:
    """Hold one side's flights to the search's checks: all together, and each alone."""
    past_limits = []
    for index in range(len(results.cost)):
        alone = check_episodes(task, results.of([index]), limits)
        past_limits.append([finding.name for finding in alone.unmet])
    return Checked(check_episodes(task, results, limits), past_limits)


def _outbursts(task: ArduPlaneTask, runs: Mapping[str, Sequence[Run]]) -> list[Outburst]:
    """The outbursts of all flights, the worst first."""
    found: list[Outburst] = []
    pairs = zip(runs["predicted"], runs["firmware"], strict=True)
    for flight, (ours, theirs) in enumerate(pairs, 1):
        found += find_outbursts(task, flight, ours.trace, theirs.trace)
    return sorted(found, key=lambda outburst: outburst.movement, reverse=True)


def run_verification(
    binary: Path,
    task: ArduPlaneTask,
    gains: Mapping[str, Gains],
    seeds: Sequence[int],
    workers: int,
    progress: Callable[[int, int], None],
    search: SearchResult,
    changes: Mapping[str, object],
) -> Verification:
    """Fly both sets of gains on both sides, and check the flights."""
    predicted = {
        label: [run_episode(task, gains[label], seed) for seed in seeds] for label in LABELS
    }
    # Compile here, where Ctrl-C can reach it.
    BridgedEpisode(task, gains["start"], seeds[0]).foresee()
    warned = threading.Lock()  # taken by the first flight that has an open socket

    def warn_once() -> None:
        if warned.acquire(blocking=False):
            note(OPEN_SOCKET)

    def fly(key: FlightKey, stop: threading.Event) -> FirmwareFlight:
        seed, label = key
        return fly_firmware(binary, task, gains[label], seed, stop, warn_once)

    flown_as = {label: label for label in LABELS}
    if dict(gains["start"]) == dict(gains["tuned"]):
        flown_as["tuned"] = "start"  # equal gains are flown once
    keys = [(seed, label) for seed in seeds for label in LABELS if flown_as[label] == label]
    flown = _fly_all(fly, keys, workers, progress)

    runs = {}
    checked = {}
    for label in LABELS:
        flights = [flown[seed, flown_as[label]] for seed in seeds]
        runs[label] = {"predicted": predicted[label], "firmware": [each.run for each in flights]}
        ours = run_batch(task, [gains[label]], seeds, workers).of(0)
        theirs = joined([each.results for each in flights])
        checked[label, "predicted"] = _check(task, ours, search.limits)
        checked[label, "firmware"] = _check(task, theirs, search.limits)
    return Verification(
        task=task,
        seeds=seeds,
        gains=gains,
        runs=runs,
        version=flown[keys[0]].version,
        not_taken={name: pair for each in flown.values() for name, pair in each.not_taken.items()},
        private_network=not warned.locked(),
        checked=checked,
        outbursts=_outbursts(task, runs["tuned"]),
        changes=changes,
        search=search,
    )
