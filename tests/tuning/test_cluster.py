"""Searches on Dask, with servers that these tests start on loopback."""

import contextlib
import importlib
import os
import signal
import subprocess
import sys
from pathlib import Path

from distributed import Client, LocalCluster
from support import (
    SMALL,
    free_port,
    history,
    run_script,
    wait_until,
)

import gaingym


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
        "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 16 0 0 0 0 47.01 8 60 1\n"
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
