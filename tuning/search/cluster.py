"""Evaluates candidates on a Dask cluster. Needs the `cluster` extra."""

import contextlib
import functools
import pickle
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import GaingymError, require
from ...kernels.compiling import source_hash
from ...sim.batch import Cases, Contender, Evaluator, run_batch
from ...sim.results import Results
from ...sim.task import Task

_CONNECT_SECONDS = 6
_SECONDS_WITHOUT_WORKERS = 30
_TICKS_WORTH_SENDING = 200_000  # about 0.1 s; a round trip takes about 0.01 s


def _packed(task: Task) -> bytes:
    """The task with its files' contents, and a user's functions by value."""
    pickler = require("cloudpickle", "cluster")
    modules = [sys.modules[name] for name in task.users_modules if name != "__main__"]
    for module in modules:
        pickler.register_pickle_by_value(module)
    try:
        return bytes(pickler.dumps(task))
    finally:
        for module in modules:
            pickler.unregister_pickle_by_value(module)


@functools.lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Task:
    task: Task = pickle.loads(packed)
    return task


def _evaluate_chunk(
    version: str, packed: bytes, candidates: Sequence[Contender], seeds: Cases
) -> Results:
    if version != source_hash():
        raise GaingymError(
            "a Dask worker has another version of gaingym or numba than this process"
        )
    return run_batch(_unpacked(packed), candidates, seeds, workers=1)


class _Cluster:
    def __init__(self, distributed: Any, client: Any, task: Task) -> None:
        self.distributed, self.client, self.task, self.packed = (
            distributed,
            client,
            task,
            _packed(task),
        )

    def threads(self) -> int:
        """Waits a while for workers: one that was killed may be restarting."""
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not (count := sum(self.client.nthreads().values())):
            if time.monotonic() > deadline:
                raise GaingymError(
                    f"the Dask scheduler has had no workers for {_SECONDS_WITHOUT_WORKERS} s"
                )
            time.sleep(0.2)
        return int(count)

    def evaluate(self, candidates: Sequence[Contender], seeds: Cases) -> Results:
        """Each chunk carries the task, a few kB, so that any worker can take over any chunk."""
        ticks = len(candidates) * len(seeds) * self.task.divisors.ticks
        wanted = max(min(self.threads(), int(ticks // _TICKS_WORTH_SENDING)), 1)
        groups = np.array_split(np.arange(len(candidates)), min(wanted, len(candidates)))
        parts = np.array_split(np.arange(len(seeds)), min(wanted // len(groups), len(seeds)))
        grid = [
            [
                self.client.submit(
                    _evaluate_chunk,
                    source_hash(),
                    self.packed,
                    [candidates[i] for i in group],
                    [seeds[i] for i in part],
                    pure=False,
                )
                for part in parts
            ]
            for group in groups
        ]
        while True:
            try:
                self.distributed.wait([future for row in grid for future in row], timeout=2)
                break
            except TimeoutError:
                self.threads()
        chunks = self.client.gather(grid)
        return Results(
            *(
                np.concatenate(
                    [np.concatenate([chunk[field] for chunk in row], axis=1) for row in chunks]
                )
                for field in range(len(Results._fields))
            )
        )


@contextlib.contextmanager
def cluster_evaluator(address: str, task: Task) -> Iterator[Evaluator]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GaingymError(
            f"cannot reach the Dask scheduler at {address}: {error.__cause__ or error}"
        ) from None
    cluster = _Cluster(distributed, client, task)

    def evaluate(candidates: Sequence[Contender], seeds: Cases) -> Results:
        try:
            return cluster.evaluate(candidates, seeds)
        except GaingymError:
            raise
        except Exception as error:  # Dask has many kinds, and passes on the workers' own
            raise GaingymError(
                f"the Dask cluster at {address} failed: {type(error).__name__}: {error}"
            ) from error

    with contextlib.closing(client):
        yield evaluate
