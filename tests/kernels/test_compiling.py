"""The compile cache, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import GAINGYM, copy_of_the_source, importing_from, run, run_script


def test_numba_must_compile():
    without = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*GAINGYM, "fly", "rover"], env=without, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")


STEP = (
    "import gaingym; print(gaingym.Controller(1, 0.1, Lambda=1, lambda1=1, lambda2=0, "
    "controller='pid').step(1, 0)[0])"
)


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
