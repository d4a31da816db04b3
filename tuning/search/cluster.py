"""Evaluates candidates on a Dask cluster. Needs the `cluster` extra."""

import contextlib
import functools
import pickle
import pkgutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np

from ...controllers.gains import Gains
from ...errors import GaingymError, require
from ...kernels.cache import source_hash
from ...sim.batch import Cases, Contender, Evaluator, run_batch
from ...sim.results import Results, joined
from ...sim.task import Task

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 30
_SECONDS_WITHOUT_WORKERS = 30
_TICKS_WORTH_SENDING = 200_000  # about 0.05 s; a round trip takes about 0.01 s
# A call that needs gaingym, but that a process without it can still unpickle.
_PROBE = (pkgutil.resolve_name, "gaingym.catalogue:VERSION")

_Parcel = tuple[bytes, dict[str, Any] | None]  # a packed law and its gains, or a packed schedule


def _packed(content: object, users_modules: set[str]) -> bytes:
    """A pickle with a user's functions by value, since the workers may not have their files."""
    pickler = require("cloudpickle", "cluster")
    modules = [sys.modules[name] for name in users_modules - {"__main__"} if name in sys.modules]
    for module in modules:
        pickler.register_pickle_by_value(module)
    try:
        return bytes(pickler.dumps(content))
    finally:
        for module in modules:
            pickler.unregister_pickle_by_value(module)


@functools.lru_cache(maxsize=16)
def _unpacked(packed: bytes) -> Any:
    """What was packed. It is kept, so that a user's functions compile once on each worker."""
    return pickle.loads(packed)


def _evaluate_chunk(
    version: str, task: bytes, candidates: Sequence[_Parcel], seeds: Cases
) -> Results:
    """Fly some candidates on some scenarios. This runs on a worker."""
    if version != source_hash():
        raise GaingymError(
            "a Dask worker has another version of gaingym or numba than this process"
        )
    contenders = [
        _unpacked(code) if values is None else Gains(values, _unpacked(code))
        for code, values in candidates
    ]
    return run_batch(_unpacked(task), contenders, seeds, workers=1)


def _lacking(who: str, error: ImportError) -> GaingymError:
    return GaingymError(
        f"{who} cannot import gaingym ({error}); install it for the scheduler and every worker"
    )


class _Cluster:
    """A connection to a Dask scheduler, with what has been packed for it."""

    def __init__(self, distributed: Any, client: Any) -> None:
        self.distributed = distributed
        self.client = client
        self.pack_task = functools.cache(lambda task: _packed(task, task.users_modules))
        self.pack_law = functools.cache(lambda law: _packed(law, law.users_modules))
        self.checked: set[str] = set()  # the workers that are known to have gaingym

    def ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call a method of the client, which on its own would wait for ever."""
        return self.client.sync(
            lambda: method(*arguments, **options), callback_timeout=_ANSWER_SECONDS
        )

    def check_scheduler(self) -> None:
        try:
            self.ask(self.client.run_on_scheduler, *_PROBE)
        except ImportError as error:
            raise _lacking(
                f"the Dask scheduler at {self.client.scheduler.address}", error
            ) from None

    def threads(self) -> int:
        """Count the workers' threads. It waits a while, as a killed one may be restarting."""
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        workers = self.ask(self.client.nthreads)
        while not workers:
            if time.monotonic() > deadline:
                raise GaingymError(
                    f"the Dask scheduler has had no workers for {_SECONDS_WITHOUT_WORKERS} s"
                )
            time.sleep(0.2)
            workers = self.ask(self.client.nthreads)
        for address in sorted(workers.keys() - self.checked):
            self.check_worker(address)
        return int(sum(workers.values()))

    def check_worker(self, address: str) -> None:
        answers = self.ask(self.client.run, *_PROBE, workers=[address], on_error="return")
        if isinstance(answers.get(address), ImportError):
            raise _lacking(f"the Dask worker at {address}", answers[address])
        self.checked.add(address)

    def parcel(self, task: Task, candidate: Contender) -> _Parcel:
        if not isinstance(candidate, Gains):
            law = candidate.action_map(task).base.law
            return _packed(candidate, law.users_modules), None
        return self.pack_law(candidate.law), dict(candidate)

    def wait_for(self, futures: Sequence[Any]) -> None:
        """Wait for these to finish, for as long as the cluster has workers."""
        while True:
            try:
                with self.client.as_current():
                    self.distributed.wait(futures, timeout=2)
                return
            except TimeoutError:
                self.threads()  # raises if there are none

    def evaluate(self, task: Task, candidates: Sequence[Contender], seeds: Cases) -> Results:
        """Fly a batch in chunks. Each carries the task, so that any worker can take it over."""
        ticks = len(candidates) * len(seeds) * task.divisors.ticks
        worth_sending = int(ticks // _TICKS_WORTH_SENDING)
        wanted = max(min(self.threads(), worth_sending), 1)
        groups = np.array_split(np.arange(len(candidates)), min(wanted, len(candidates)))
        parts = np.array_split(np.arange(len(seeds)), min(wanted // len(groups), len(seeds)))
        grid = [
            [
                self.client.submit(
                    _evaluate_chunk,
                    source_hash(),
                    self.pack_task(task),
                    [self.parcel(task, candidates[i]) for i in group],
                    [seeds[i] for i in part],
                    pure=False,
                )
                for part in parts
            ]
            for group in groups
        ]
        self.wait_for([future for row in grid for future in row])
        chunks = self.ask(self.client.gather, grid)
        return joined([joined(row, axis=1) for row in chunks])


@contextlib.contextmanager
def _explaining(address: str) -> Iterator[None]:
    """Turn whatever Dask raises into an error that names the cluster."""
    try:
        yield
    except GaingymError:
        raise
    except TimeoutError:
        raise GaingymError(
            f"the Dask cluster at {address} has not answered for {_ANSWER_SECONDS} s"
        ) from None
    except Exception as error:  # Dask has many kinds, and passes on the workers' own
        raise GaingymError(
            f"the Dask cluster at {address} failed: {type(error).__name__}: {error}"
        ) from error


def _connect(distributed: Any, address: str) -> Any:
    """Connect on a thread, as Dask's time limit leaves out the handshake with a frozen peer."""
    client: Future[Any] = Future()

    def attempt() -> None:
        try:
            client.set_result(
                distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return client.result(_CONNECT_SECONDS + 2)
    except (OSError, ValueError) as error:
        cause = str(error.__cause__ or error) or f"it has not answered for {_CONNECT_SECONDS} s"
        raise GaingymError(f"cannot reach the Dask scheduler at {address}: {cause}") from None


@contextlib.contextmanager
def cluster_evaluator(address: str) -> Iterator[Evaluator]:
    """An evaluator that flies on the cluster of the scheduler at `address`."""
    distributed = require("distributed", "cluster")
    client = _connect(distributed, address)

    def evaluate(task: Task, candidates: Sequence[Contender], seeds: Cases) -> Results:
        with _explaining(address):
            return cluster.evaluate(task, candidates, seeds)

    try:
        cluster = _Cluster(distributed, client)
        with _explaining(address):
            cluster.check_scheduler()
        yield evaluate
    finally:
        with contextlib.suppress(TimeoutError):
            client.close(timeout=2)
