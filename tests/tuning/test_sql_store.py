"""Studies in SQL databases, on servers that these tests start on loopback."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import tempfile
import traceback
from pathlib import Path

import optuna
import pytest
from support import (
    GAINGYM,
    SMALL,
    SMALL_FLAGS,
    but_results,
    free_port,
    run,
)

import gaingym

PASSWORD = "hunter2-of-the-tests"


@pytest.fixture(scope="module")
def postgres():
    initdb = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if initdb is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    control, port = Path(initdb).with_name("pg_ctl"), free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        options = {"cwd": folder}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        login = ("-U", "tuner", "--pwfile=password", "-A", "scram-sha-256")
        run(initdb, "-D", "data", *login, "-E", "UTF8", "--no-sync", **options)
        listening = f"-p {port} -h 127.0.0.1 -k {folder} -F"
        run(control, "-D", "data", "-l", "log", "-o", listening, "-w", "start", **options)
        try:
            yield f"postgresql://tuner:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run(control, "-D", "data", "-m", "immediate", "stop", **options)


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_sql_study_resumes_and_keeps_its_password(kind, request, cli, caplog):
    url = request.getfixturevalue("postgres") if kind == "postgres" else "sqlite:///study.db"
    outputs = [
        cli("tune", "rover", "--trials", total, "--storage", url, "--out", "run", *SMALL_FLAGS)
        for total in (12, 20)
    ]
    study = optuna.load_study(
        study_name="run", storage=url.replace("postgresql:", "postgresql+psycopg:")
    )
    assert but_results(study) == but_results(gaingym.tune("rover", 20, **SMALL).study)[:-1]
    assert "has 12 trials" in caplog.text
    assert PASSWORD not in f"{outputs} {caplog.text} {study.user_attrs}"
    assert not any(PASSWORD.encode() in path.read_bytes() for path in Path("run").iterdir())
    other = ("--storage", url, "--out", "elsewhere/run", "--set", "noise=2", *SMALL_FLAGS)
    assert "noise was 1.0" in cli.error("tune", "rover", *other)


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_second_process_is_kept_off_a_sql_study(kind, request):
    url = request.getfixturevalue("postgres") if kind == "postgres" else "sqlite:///study.db"
    second = [*GAINGYM, "tune", "rover", "--trials", "17", "--storage", url, *SMALL_FLAGS]
    refusals = []

    def meanwhile(done, total, best):
        if done == 13:
            refusals.append(subprocess.run([*second, "--out", "b/busy"], capture_output=True))
            assert len(gaingym.tune("rover", 1, storage=url, **SMALL).trials) == 1  # another study
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as kept:
        gaingym.tune("rover", 17, out="a/busy", storage=url, progress=meanwhile, **SMALL)
    assert refusals[0].returncode == 2
    assert b"another gaingym process is using the study 'busy'" in refusals[0].stderr
    assert kept.tb  # as a notebook keeps it, which must not keep the study locked
    assert len(gaingym.tune("rover", 17, out="c/busy", storage=url, **SMALL).study.trials) == 17


def test_tables_of_an_old_optuna_are_named_as_such():
    optuna.create_study(storage="sqlite:///old.db")
    with contextlib.closing(sqlite3.connect("old.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'v2.6.0.a'")
    with pytest.raises(gaingym.GaingymError, match=r"old\.db: .*optuna storage upgrade"):
        gaingym.tune("rover", storage="sqlite:///old.db")


def test_a_wrong_password_is_named_but_not_shown(postgres, cli):
    message = cli.error("tune", "rover", "--storage", postgres.replace(PASSWORD, "open-sesame"))
    assert "password authentication failed" in message
    assert "open-sesame" not in message


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://me:{}@127.0.0.1:{}/db",
        "postgresql://127.0.0.1:{1}/db?password={0}",
        "nosuchsql://me:{}@127.0.0.1:{}/db",
    ],
)
def test_an_unreachable_database_gives_the_cause(form):
    url = form.format(PASSWORD, free_port())
    with pytest.raises(gaingym.GaingymError, match=r"refused|Can't load plugin") as caught:
        gaingym.tune("rover", storage=url)
    assert PASSWORD not in "".join(traceback.format_exception(caught.value))
