"""SQL stores and Dask, on servers that these tests start on loopback."""

import contextlib
import importlib
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

import optuna
import pytest
from distributed import Client, LocalCluster
from support import (
    GAINGYM,
    SMALL,
    SMALL_FLAGS,
    but_results,
    free_port,
    history,
    run,
    run_script,
    wait_until,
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


def test_an_unreachable_scheduler_gives_the_cause(cli, monkeypatch):
    monkeypatch.setattr("gaingym.tuning.search.cluster._CONNECT_SECONDS", 1)
    assert "cannot reach the Dask scheduler" in cli.error(
        "tune", "rover", "--scheduler", f"tcp://127.0.0.1:{free_port()}"
    )


def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(tmp_path, monkeypatch):
    Path("only_here.py").write_text(
        "import gaingym, numpy as np\n"
        "def mass(q): return np.eye(1)\n"
        "def reference(t): return np.array([np.sin(t)])\n"
        "gaingym.register_task('slider', M=mass, reference=reference, limits=5)\n"
        "def stiffer(s, k): return k * s\n"
        "gaingym.register_controller('stiffer', stiffer, gains={'k': (0.01, 0.1, 10)})\n"
        "def cost(run): return run.errors['q1']\n"
    )
    Path("route.waypoints").write_text(
        "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 16 0 0 0 0 47.05 8 60 1\n"
    )
    local = gaingym.tune("fixed-wing", 33, mission="route.waypoints", **SMALL)
    (empty := tmp_path / "workers").mkdir()
    monkeypatch.chdir(empty)  # so that the workers cannot see the files
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        monkeypatch.chdir(tmp_path)
        with Client(cluster) as client:  # closed again, since a user has none
            victims = list(client.run(os.getpid).values())

        def kill_a_worker(done, total, best):
            if done == 13:
                os.kill(victims.pop(), signal.SIGKILL)

        address = cluster.scheduler_address
        remote = gaingym.tune(
            "fixed-wing",
            33,
            mission="route.waypoints",
            scheduler=address,
            progress=kill_a_worker,
            **SMALL,
        )
        monkeypatch.syspath_prepend(tmp_path)
        own = {"controller": "only_here:stiffer", "cost": importlib.import_module("only_here").cost}
        users = [
            gaingym.tune("only_here:slider", 9, scheduler=where, **own, **SMALL)
            for where in (address, None)
        ]
    assert len(victims) == 1
    assert history(remote.study) == history(local.study)
    assert remote.test.summary() == local.test.summary()
    assert history(users[0].study) == history(users[1].study)


@contextlib.contextmanager
def dask(*words, has_gaingym=True):
    hiding = "" if has_gaingym else "import sys; sys.modules['gaingym'] = None; "
    code = f"{hiding}from dask.__main__ import main; main()"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([sys.executable, "-c", code, *words, *loopback]) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def scheduler(**options):
    port = free_port()
    with dask("scheduler", "--port", str(port), "--scheduler-file", "up", **options) as process:
        wait_until(Path("up").exists)
        yield process, f"tcp://127.0.0.1:{port}"


def test_a_scheduler_without_gaingym_is_named(cli):
    with scheduler(has_gaingym=False) as (_, address):
        message = cli.error("tune", "rover", "--scheduler", address)
    assert f"the Dask scheduler at {address} cannot import gaingym" in message


def test_a_worker_without_gaingym_is_named(cli):
    port = str(free_port())
    with (
        scheduler() as (_, address),
        dask("worker", address, "--no-nanny", "--worker-port", port, has_gaingym=False),
    ):
        message = cli.error("tune", "rover", "--scheduler", address)
    assert f"the Dask worker at tcp://127.0.0.1:{port} cannot import gaingym" in message


def test_a_frozen_scheduler_ends_the_process_and_loses_no_trial():
    with scheduler() as (process, address), dask("worker", address, "--no-nanny"):
        printed = run_script(f"""
import os, signal
import gaingym
from gaingym.tuning.search import cluster

def freeze(done, total, best):
    if done == 13:
        cluster._ANSWER_SECONDS = cluster._CONNECT_SECONDS = 1
        os.kill({process.pid}, signal.SIGSTOP)

for _ in range(2):
    try:
        gaingym.tune("rover", 17, out="run", scheduler="{address}", progress=freeze, **{SMALL})
    except gaingym.GaingymError as error:
        print(error)
print(len(gaingym.tune("rover", 1, out="run", **{SMALL}).trials))
""").stdout.splitlines()
    assert printed[0] == f"the Dask cluster at {address} has not answered for 1 s"
    assert printed[1].startswith(f"cannot reach the Dask scheduler at {address}")
    assert printed[2] == "13"
