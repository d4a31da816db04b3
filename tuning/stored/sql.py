"""Opens a SQL study, and keeps a second process off it. One that is killed lets go by itself."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
from optuna.storages import RDBStorage
from sqlalchemy import URL, Connection, NullPool, create_engine, func, make_url, select
from sqlalchemy.exc import SQLAlchemyError

from ...errors import GaingymError, require

ERRORS = (SQLAlchemyError,)
_CONNECT_SECONDS = 5


@contextlib.contextmanager
def _file_lock(path: str) -> Iterator[bool]:
    """Lock a file, and give whether that worked."""
    lock = filelock.FileLock(path, blocking=False, thread_local=False)
    with contextlib.suppress(filelock.Timeout):
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        lock.release()


def _unlock(connection: Connection) -> None:
    """Let go of the study at once. Closing the connection would do it a moment later."""
    with contextlib.suppress(SQLAlchemyError):
        connection.execute(select(func.pg_advisory_unlock_all()))


@contextlib.contextmanager
def _study_lock(url: URL, study: str, engine_options: Mapping[str, Any]) -> Iterator[bool]:
    """Lock the study; give False if another process has it. SQLite and PostgreSQL can tell."""
    key = int(hashlib.sha256(f"gaingym {study}".encode()).hexdigest()[:12], 16)
    engine = create_engine(url, poolclass=NullPool, isolation_level="AUTOCOMMIT", **engine_options)
    with contextlib.ExitStack() as held:
        connection = held.enter_context(engine.connect())
        taken = True
        if engine.name == "postgresql":
            taken = bool(connection.scalar(select(func.pg_try_advisory_lock(key))))
            held.callback(_unlock, connection)
        elif engine.name == "sqlite":
            file = connection.exec_driver_sql("PRAGMA database_list").all()[0].file
            held.close()  # the lock is on a file, so the connection can go
            if file:  # else it is in memory
                taken = held.enter_context(_file_lock(f"{Path(file).resolve()}.{key:x}.lock"))
        yield taken


def open_database(text: str, shown: str, study: str, held: contextlib.ExitStack) -> RDBStorage:
    """Open the database at a URL, and keep its study locked for as long as `held` lasts.

    `shown` is the URL as messages may give it, without its password.
    """
    if "://" not in text:
        raise GaingymError(
            "storage must be a URL, such as sqlite:///study.db or postgresql://host/name"
        )
    url = make_url(text)
    engine: dict[str, Any] = {}
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        require("psycopg", "postgres")
        url = url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "postgresql":
        engine = {"connect_args": {"connect_timeout": _CONNECT_SECONDS}, "pool_pre_ping": True}
    if not held.enter_context(_study_lock(url, study, engine)):
        raise GaingymError(
            f"another gaingym process is using the study {study!r} in {shown}; wait for it, or "
            "choose another --out. To spread one search, use --scheduler"
        )
    return RDBStorage(url.render_as_string(hide_password=False), engine_kwargs=engine)
