"""Where a study is kept: in memory, in a journal in the run folder, or in a SQL database.

Only finished trials are stored, each in one write, so a kill leaves no half-done trial behind.
"""

import contextlib
import json
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import optuna
from optuna.storages import BaseStorage, JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from ...controllers.parameters import Parameter
from ...envs.search_space import distributions
from ...errors import GaingymError
from ...formats.files import FORMAT, check_format, errors_in, reason
from ..search.scoring import Scores, Trial
from .folder import check_same, record_of, versions

JOURNAL = "study.log"
_SECONDS_BETWEEN_SYNCS = 1.0  # a power cut may lose so much of a search; a kill loses nothing
_BLOCK = 65536  # bytes of a journal that are read at a time
# A RuntimeError comes from the tables of another version of Optuna.
_STORAGE_ERRORS = (OSError, optuna.exceptions.OptunaError, ImportError, ValueError, RuntimeError)
_PASSWORDS = (
    re.compile(r"(://[^:/@]*:)(.*)(?=@)", re.DOTALL),
    re.compile(r"([?&]\w*(?:password|pwd)=)([^&]*)", re.IGNORECASE),
)


def without_password(url: str) -> str:
    """The URL with its password hidden, and otherwise as typed, since it names run folders.

    SQLAlchemy would respell the URL, and show a password that is in the query or holds an @.
    """
    for pattern in reversed(_PASSWORDS):
        url = pattern.sub(r"\1***", url)
    return url if "://" in url else "the storage URL"


def with_storage(identity: Mapping[str, Any], url: str | None) -> Mapping[str, Any]:
    """The identity of a run's folder, which also says where its study is kept."""
    return {**identity, "storage": without_password(url)} if url else identity


def _scrubbed(message: str, url: str) -> str:
    """A driver's message without the password, or any part of one that holds an unescaped @."""
    passwords = [match[2] for pattern in _PASSWORDS for match in pattern.finditer(url)]
    for password in passwords:
        secrets = [password, unquote(password), *re.split("[@/:]", password)]
        for secret in filter(None, secrets):
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
    return message


def _root_cause(error: Exception) -> str:
    """What first went wrong, in one line. SQLAlchemy keeps the driver's own error as `orig`."""
    wrapped = error.__cause__ or error
    root = getattr(wrapped, "orig", None) or wrapped
    if isinstance(root, OSError):
        return reason(root)
    return " ".join(str(root).split())


def _trim_torn_line(path: Path) -> None:
    """Cut a journal after its last whole line. Optuna cannot read past a torn one."""
    with contextlib.suppress(FileNotFoundError), path.open("rb+") as file:
        end = file.seek(0, os.SEEK_END)
        while end > 0:
            start = file.seek(max(end - _BLOCK, 0))
            found = file.read(end - start).rfind(b"\n")
            if found >= 0:
                end = start + found + 1
                break
            end = start
        file.truncate(end)


class _Journal(JournalFileBackend):
    """A journal that waits for the disk only when asked. Optuna's own waits at every trial."""

    def __init__(self, path: Path) -> None:
        """Open it with the run folder locked: any lock on the journal is then a dead process's."""
        _trim_torn_line(path)
        Path(f"{path}.lock").unlink(missing_ok=True)
        self.path = path
        self.lock = JournalFileOpenLock(str(path))
        super().__init__(str(path), lock_obj=self.lock)
        self.synced_at = time.monotonic()

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        lines = "".join(f"{json.dumps(log, separators=(',', ':'))}\n" for log in logs)
        self.lock.acquire()
        try:
            with self.path.open("ab") as file:
                file.write(lines.encode())
        finally:
            self.lock.release()

    def wait_for_the_disk(self) -> None:
        with self.path.open("ab") as file:
            os.fsync(file.fileno())
        self.synced_at = time.monotonic()


def _constraints(scores: Scores) -> dict[str, float]:
    """A trial's constraints as Optuna has them, which are met at 0 or less.

    A trial's few scenarios prove little, so only a result counts as validated, and `best_params`
    gives that. It raises if no trial is feasible, so a result that is not sound has none.
    """
    is_result = scores.role == "result"
    if is_result and scores.violates:
        return {}
    measured = {name: measure - 1 for name, measure in scores.measures.items()}
    return measured | {"validated": 0.0 if is_result else 1.0}


def _our_trials(study: optuna.Study) -> list[Trial]:
    """The trials of our search, in order and up to the first gap. Others' have no `position`."""
    by_position = {
        trial.user_attrs["position"]: trial
        for trial in study.get_trials(deepcopy=False)
        if "position" in trial.user_attrs
    }
    trials: list[Trial] = []
    while len(trials) in by_position:
        stored = by_position[len(trials)]
        noted = stored.user_attrs
        scores = {name: noted[name] for name in Scores._fields if name in noted}
        trials.append(Trial(dict(stored.params), Scores(**scores)))
    return trials


class Store:
    """A search's study, and our trials in it. Close it to let another process have the study."""

    def __init__(
        self,
        name: str,
        folder: Path | None,
        url: str | None,
        identity: Mapping[str, Any] | None,  # None opens the study without claiming it
        parameters: Sequence[Parameter],
        pareto: bool,
    ) -> None:
        self._url = url
        self._pareto = pareto
        self._space = distributions(parameters)
        self._journal: _Journal | None = None
        self._errors: tuple[type[Exception], ...] = _STORAGE_ERRORS
        self.where = "memory"
        if url:
            self.where = without_password(url)
        elif folder:
            self.where = str(folder / JOURNAL)
        with self._explaining("open"), contextlib.ExitStack() as held:
            storage: BaseStorage | None = None
            if url:
                from . import sql  # SQLAlchemy is slow to load

                self._errors += sql.ERRORS
                storage = sql.open_database(url, self.where, name, held)
            elif folder:
                self._journal = _Journal(folder.absolute() / JOURNAL)
                held.callback(self._sync)
                storage = JournalStorage(self._journal)
            objectives = 2 if pareto else 1
            directions = [optuna.study.StudyDirection.MINIMIZE] * objectives
            self.study = optuna.create_study(
                storage=storage, study_name=name, directions=directions, load_if_exists=True
            )
            if identity:
                self._claim(identity)
            self.trials = _our_trials(self.study)
            self.close = held.pop_all().close

    def _claim(self, identity: Mapping[str, Any]) -> None:
        """Check that the study is this search's, or mark a new one as that."""
        where = f"the study {self.study.study_name!r} in {self.where}"
        stored = self.study.user_attrs.get("gaingym")
        if stored is not None:
            with errors_in(where):
                check_format(stored["format"])
            check_same(where, stored, identity)
        elif self.study.get_trials(deepcopy=False):
            raise GaingymError(f"{where} was not made by gaingym; choose another --out")
        else:
            self.study.set_user_attr(
                "gaingym", {"format": FORMAT, **record_of(identity), "versions": versions()}
            )

    @contextlib.contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        """Turn a storage's errors into ours, without the password."""
        try:
            yield
        except GaingymError:
            raise
        except self._errors as error:
            if self._journal:
                with contextlib.suppress(OSError):
                    _trim_torn_line(self._journal.path)
            cause = _scrubbed(_root_cause(error), self._url or "")
            # No chaining: a traceback would print the driver's message unscrubbed.
            raise GaingymError(f"cannot {action} the study in {self.where}: {cause}") from None

    def _frozen(self, trial: Trial) -> optuna.trial.FrozenTrial:
        states = optuna.trial.TrialState
        return optuna.trial.create_trial(
            state=states.PRUNED if trial.scores.stopped_after else states.COMPLETE,
            params=trial.point,
            distributions=dict(self._space),
            values=trial.values(self._pareto),
            constraints=_constraints(trial.scores),
            user_attrs={**trial.scores._asdict(), "position": len(self.trials)},
        )

    def add(self, trials: Iterable[Trial]) -> None:
        with self._explaining("write to"):
            for trial in trials:
                self.study.add_trial(self._frozen(trial))
                self.trials.append(trial)
        if self._journal and time.monotonic() - self._journal.synced_at > _SECONDS_BETWEEN_SYNCS:
            self._sync()

    def _sync(self) -> None:
        if self._journal:
            with self._explaining("write to"):
                self._journal.wait_for_the_disk()
