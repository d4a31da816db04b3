"""A mistaken argument gets a message that leads to the right one."""

import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
from support import DATA, GAINGYM, SMALL

import gaingym


@pytest.mark.parametrize(
    ("function", "argument", "hint"),
    [
        ("tune", "n_trials", r"tune\(\) has no argument 'n_trials'. Did you mean 'trials'"),
        ("tune", "n_jobs", "Did you mean 'workers'"),
        ("train", "total_timesteps", "Did you mean 'steps'"),
        ("train", "learning_rate", r"argument of train\(\), which takes task, algo, steps"),
        ("simulate", "seeds", "Did you mean 'seed'"),
        ("compare", "test_scenarios", "Did you mean 'scenarios'"),
        ("evaluate", "paylod", "unknown scenario key 'paylod'. Did you mean 'payload'"),
    ],
)
def test_a_mistaken_argument_leads_to_the_right_one(function, argument, hint):
    with pytest.raises(gaingym.GaingymError, match=hint):
        getattr(gaingym, function)("rover", **{argument: 3})


def test_an_env_id_names_its_task(cli):
    cost = gaingym.simulate("rover").cost
    assert gaingym.simulate("gaingym/Rover-v0").cost == cost
    assert cli.json("fly", "gaingym:gaingym/Rover-v0")["cost"] == cost
    assert "Did you mean 'gaingym/Rover-v0'" in cli.error("fly", "gaingym/Rovr-v0")


@pytest.mark.parametrize(
    ("given", "hint"),
    [
        ("motor.py", "motor:NAME"),
        ("./motor.py", "motor:NAME"),
        ("motor", "motor:NAME"),
        ("motor.py:spin", "motor:spin"),
    ],
)
def test_a_python_file_is_no_task(given, hint, cli):
    Path("motor.py").write_text("raise SystemExit('imported')")
    assert f"module:task, as in {hint}" in cli.error("tune", given)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("my.param", "gaingym fly arduplane --autopilot my.param"),
        ("./my.param", "--autopilot ./my.param"),
        ("my.waypoints", "gaingym fly arduplane --mission my.waypoints"),
        ("my.toml", "gaingym fly arduplane --airframe my.toml"),
        ("arduplane --params my.param", "give my.param as the autopilot (--autopilot)"),
        ("arduplane --autopilot my.waypoints", "line 1: this is a mission"),
    ],
)
def test_an_aircrafts_file_in_the_wrong_place_leads_to_the_right_one(arguments, hint, cli):
    Path("my.param").write_text("THR_MAX,90\n")
    Path("my.waypoints").write_text("QGC WPL 110\n")
    cli("airframe", "--template", "my.toml")
    assert hint in cli.error("tune", *arguments.split())


@pytest.mark.parametrize(
    "arguments", ["fly rover --controller my_laws.py:stiffer", "--import my_laws.py list"]
)
def test_a_modules_file_name_leads_to_its_name(arguments, cli):
    assert "write the module's, my_laws," in cli.error(*arguments.split())


def test_an_object_in_place_of_its_name_or_its_gains_leads_to_those():
    with pytest.raises(gaingym.GaingymError, match="not a function; name it with"):
        gaingym.simulate("rover", controller=lambda s: s)
    with pytest.raises(gaingym.GaingymError, match=r"of a result, give its \.gains$"):
        gaingym.compare("rover", gaingym.tune("rover", 1, **SMALL))


def test_a_run_on_a_users_plant_says_how_to_fly_it():
    shutil.copytree(DATA / "format-1/own-plant", "run")
    refused = subprocess.run([*GAINGYM, "fly", "run"], capture_output=True, text=True)
    assert refused.returncode == 2
    assert "gaingym fly slider:slider --gains RUN" in refused.stderr


def test_gains_of_another_task_get_a_warning():
    Path("g.toml").write_text('task = "rover"\nsigma = 0.001\n')
    with pytest.warns(gaingym.GaingymWarning, match="for the task 'rover', not for 'quadrotor'"):
        gaingym.search_space("quadrotor", gains="g.toml")
    Path("laden.toml").write_text('task = "rover"\n[scenario]\npayload = 3\n')
    with warnings.catch_warnings(action="error"):
        for task in ("rover", "laden.toml"):
            gaingym.search_space(task, gains="g.toml")
