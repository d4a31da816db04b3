"""Packaging and imports, each in processes of their own."""

import json
import sys
import zipfile
from pathlib import Path

from support import GAINGYM, SMALL_FLAGS, copy_of_the_source, importing_from, run, run_script

import gaingym


def test_the_wheel_is_whole_and_runs_beside_a_users_envs_package():
    source = copy_of_the_source("source")
    expected = {
        f"gaingym/{path.relative_to(source)}"
        for pattern in ("*.py", "*/*.toml", "*.css", "*.c")
        for path in source.rglob(pattern)
    }
    flags = ("--no-deps", "--no-build-isolation", "--quiet")
    run(sys.executable, "-m", "pip", "wheel", *flags, "./source")
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info" not in name}
        assert shipped == expected | {"gaingym/py.typed"}
        wheel.extractall("site")
    Path("envs").mkdir()
    Path("envs/__init__.py").write_text("raise ImportError('the wrong envs')")
    installed = importing_from("site")
    found = run(sys.executable, "-c", "import gaingym; print(gaingym.__file__)", env=installed)
    assert "/site/gaingym" in found.stdout
    output = run(*GAINGYM, "tune", "rover", "--trials", 9, "--json", *SMALL_FLAGS, env=installed)
    assert json.loads(output.stdout)["trials"] == 9


def test_importing_loads_nothing_heavy():
    output = run_script(
        "import sys, gaingym, gaingym.cli.main\n"
        "print(sorted({'numba', 'optuna', 'torch', 'matplotlib', 'scipy'} & set(sys.modules)))"
    )
    assert output.stdout == "[]\n"


def test_all_but_training_works_without_the_extras():
    gaingym.train("rover", steps=1, out="trained", validation_scenarios=2, test_scenarios=2)
    output = run_script("""
import sys

asked = set()

class Absent:
    def find_spec(self, name, *_):
        if name in ("torch", "stable_baselines3", "distributed", "psycopg"):
            asked.add(name)
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import gymnasium as gym, gaingym

gym.make_vec("gaingym/Rover-v0", 2, render_mode="rgb_array").reset()
assert "matplotlib" not in sys.modules
gaingym.tune("rover", 20, out="run", scenarios=2), gaingym.simulate("rover", "trained")
print(asked)
for options in ({}, {"scheduler": "tcp://127.0.0.1:1"}, {"storage": "postgresql://127.0.0.1:1/db"}):
    try:
        (gaingym.tune if options else gaingym.train)("rover", **options)
    except gaingym.GaingymError as error:
        print(str(error).split("'")[1])
""")
    assert output.stdout.split() == ["set()", "rl", "cluster", "postgres"]
