from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from support import EULER_LAGRANGE

import gaingym

REFERENCE_COLUMNS = (
    "t,item,flare,north,east,height,airspeed,roll,pitch,yaw,roll_demand,pitch_demand,height_demand,aileron,"
    "elevator,rudder,throttle,error_roll,error_pitch,error_yaw,error_tecs_throttle,error_tecs_pitch"
)


def test_list(cli):
    assert cli.json("list")["tasks"]["two-link-arm"]["id"] == "gaingym/TwoLinkArm-v0"
    assert "height and attitude" in cli("list").out
    assert cli.json("list", "fixed-wing")["parameters"]["roll.mu"]["default"] == 1e9
    assert "1 or 2 or 4" in cli("list", "fixed-wing-paper").out


def test_fly_writes_its_trace(cli):
    gains = ("--gains", "paper", "--controller", "aismc")
    keys = ("--set", "mass_after=[3,4]", "--set", "thrust_follows_mass=True")
    flown = cli.json("fly", "fixed-wing", *gains, "--seed", 3, *keys, "--csv", "f.csv")
    run = gaingym.simulate(
        "fixed-wing", "paper", "aismc", 3, mass_after=(3, 4), thrust_follows_mass=True
    )
    assert (flown["cost"], flown["outcome"]) == (run.cost, "landed")
    table = np.genfromtxt("f.csv", delimiter=",", names=True)
    for name in REFERENCE_COLUMNS.split(","):
        np.testing.assert_allclose(table[name], run.trace[name], rtol=1e-8)
    np.testing.assert_allclose(table["theta_yaw_2"], run.trace["theta_yaw"][:, 2], rtol=1e-8)
    assert "exists already" in cli.error("fly", "rover", "--csv", "f.csv")


@pytest.mark.parametrize("task", ["fixed-wing", *EULER_LAGRANGE])
def test_fly_plots(task, cli):
    assert "at a cost of" in cli("fly", task, "--plot", "f.png").out
    assert imread("f.png").std() > 0.05


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fly", "fixedwing"], "Did you mean 'fixed-wing'"),
        (["fly", "fixed-wing", "--set", "wind=3"], "unknown scenario key 'wind'"),
        (["fly", "fixed-wing", "--set", "wind_speed=nan"], "finite"),
        (["fly", "fixed-wing", "--set", "wind_speed=3,5"], "not a number"),
        (["fly", "fixed-wing", "--set", "roll.gamma=0.5"], "is a gain"),
        (["fly", "fixed-wing", "--seed", "-1"], "seed must be"),
        (["fly", "fixed-wing", "--gains", "none.toml"], "none.toml: cannot read it"),
        (["fly", "fixed-wing", "--airframe", "x9"], "Did you mean 'x8'"),
        (["fly", "ship", "--gains", "paper"], "fixed wing only"),
        (["fly", "ship", "--airframe", "x8"], "takes no airframe file"),
        (["fly", "ship", "--plot", "a.doc"], "unknown picture ending"),
        (["fly", "no_such_module:task"], "cannot import"),
        (["tune", "rover", "--sampler", "cma"], "Did you mean 'cmaes'"),
        (["tune", "rover", "--trials", "0"], "trials must be"),
        (["tune", "rover", "--workers", "0"], "workers must be"),
        (["train", "rover", "--algo", "dqn"], "unknown algo"),
        (["train", "rover", "--action-period", "0.0001"], "action_period must be"),
    ],
)
def test_a_mistake_gives_one_message_and_writes_nothing(words, message, cli):
    assert message in cli.error(*words)
    assert not list(Path().iterdir())
