"""Keeps a second process off a SQL study. A process that is killed lets go by itself."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
from sqlalchemy import URL, Connection, NullPool, create_engine, func, select
from sqlalchemy.exc import SQLAlchemyError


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
def study_lock(url: URL, study: str, engine_options: Mapping[str, Any]) -> Iterator[bool]:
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
            held.close()
            if file:  # else it is in memory
                taken = held.enter_context(_file_lock(f"{Path(file).resolve()}.{key:x}.lock"))
        yield taken
