"""Packaging, imports and the compile cache, each in processes of their own."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import GAINGYM, SMALL_FLAGS, copy_of_the_source, importing_from, run, run_script

import gaingym

STEP = (
    "import gaingym; print(gaingym.Controller(1, 0.1, Lambda=1, lambda1=1, lambda2=0, "
    "controller='pid').step(1, 0)[0])"
)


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


@pytest.fixture
def private_copy():
    copy_of_the_source("site/gaingym")
    return importing_from("site", NUMBA_CACHE_DIR=str(Path("cache").absolute()))


def test_two_first_runs_share_a_cache_that_an_edit_renews(private_copy):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", STEP]
    both = [subprocess.Popen(command, env=private_copy, **pipes) for _ in range(2)]
    first = [process.communicate() for process in both]
    assert [out for out, _ in first] == ["-1.0\n"] * 2
    assert any("Compiling" in err for _, err in first)
    cached = run(sys.executable, "-c", STEP, env=private_copy)
    assert (cached.stdout, cached.stderr) == ("-1.0\n", "")
    callee = Path("site/gaingym/controllers/laws/state.py")
    callee.write_text(
        callee.read_text().replace("return axis.Lambda * linear", "return 2 * axis.Lambda * linear")
    )
    assert run(sys.executable, "-c", STEP, env=private_copy).stdout == "-2.0\n"


def test_it_runs_with_nowhere_to_cache(private_copy):
    Path("file").touch()  # not even root can make a folder in it
    nowhere = dict.fromkeys(
        ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(Path("file").absolute())
    )
    before = set(Path("site").rglob("*"))
    assert run(sys.executable, "-B", "-c", STEP, env=private_copy | nowhere).stdout == "-1.0\n"
    assert set(Path("site").rglob("*")) == before


def test_editing_a_kernel_that_a_loop_closes_over_compiles_it_again():
    """The loop imports no autopilot, so its cache must follow the kernels that it is given."""
    script = """
import sys
sys.dont_write_bytecode = True
from gaingym.kernels.compiling import entry
import part
def loop_for(update):
    def advance():
        return update()
    return entry(advance)
print(loop_for(part.update)())
"""
    for value in ("1", "2"):
        Path("part.py").write_text(
            f"from gaingym.kernels.compiling import kernel\n@kernel\ndef update(): return {value}\n"
        )
        assert run_script(script).stdout.strip() == value
