"""Robot files move as in plain MuJoCo, or what differs is named."""

import warnings
from pathlib import Path

import mujoco
import numpy as np
import pytest
from random_robots import random_robot
from robot_files import BOOM, FOUR_BAR, boom

import gaingym
from gaingym.formats.tasks import load_task

pytestmark = pytest.mark.usefixtures("own_tasks")
# Gains that saturate every motor most of the time, in both directions.
HARSH = {"Lambda": 30.0, "lambda1": 100.0, "lambda2": 1.0}


def plain(path):
    model = mujoco.MjModel.from_xml_path(path)
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    return model, mujoco.MjData(model)


def most_force(model, data, gains, sign):
    """What MuJoCo's actuators give each joint at full effort, without gravity compensation."""
    gravity = model.opt.gravity.copy()
    model.opt.gravity = 0
    data.ctrl = 1e6 * sign
    data.ctrl[: len(gains)] *= np.sign(gains)
    mujoco.mj_forward(model, data)
    model.opt.gravity = gravity
    data.ctrl = 0
    return data.qfrc_actuator[: len(gains)].copy()


@pytest.mark.parametrize("seed", range(40))
def test_a_random_robot_moves_as_in_mujoco_or_is_named(seed):
    robot = random_robot(seed)
    Path("empty.xml").write_text("<mujoco><default/></mujoco>")
    Path("robot.xml").write_text(robot.mjcf)
    settings = {"lag": 0, "dt": 0.002, "payload": 0, "duration": 0.3, "initial_error": 0.1}
    try:
        with warnings.catch_warnings(action="ignore"):
            gaingym.register_task("random", model="robot.xml", pid=HARSH, **settings)
    except gaingym.GaingymError as error:
        assert any(words in str(error) for words in robot.must_name), error
        return
    task = load_task("random")
    if robot.must_name:
        assert all(words in " ".join(task.cautions) for words in robot.must_name)
        return
    model, data = plain("robot.xml")
    for sign, limits in zip((-1, 1), task.limits, strict=True):
        np.testing.assert_allclose(limits, most_force(model, data, robot.gains, sign))
    trace = gaingym.simulate(task, controller="pid", disturbance=0).trace
    assert np.isin(trace["u"], task.limits).any()
    places = task.plant.code.robot.model.nq
    qpos, qvel = np.split(trace["state"], [places], axis=1)
    data.qpos[:places] = qpos[0]
    data.qvel[: qvel.shape[1]] = qvel[0]
    mujoco.mj_forward(model, data)
    assert np.abs([*data.efc_pos[: data.ne], *data.efc_vel[: data.ne], 0]).max() < 1e-5
    for torques in trace["u"][:-1]:
        data.ctrl[: len(torques)] = torques / robot.gains
        mujoco.mj_step(model, data)
    # A file that includes another is saved with six digits.
    np.testing.assert_allclose(qpos[-1], data.qpos[:places], atol=1e-4)


def test_a_motor_that_compensates_gravity_saturates():
    joint = 'range="-90 90" actuatorgravcomp="true" actuatorfrcrange="-3 3"'
    servo = '<position joint="lift" kp="200" kv="20"/>'
    Path("boom.xml").write_text(boom(joint, servo, body='gravcomp="1"'))
    Path("level.csv").write_text("t,lift\n0,0\n4,0\n")
    model, data = plain("boom.xml")
    mujoco.mj_step(model, data, 2000)
    assert data.qpos[0] == pytest.approx(1.31, abs=0.005)
    with pytest.warns(gaingym.GaingymWarning, match=r"lift is 11\.7 N m too weak"):
        gaingym.register_task("weak", model="boom.xml", reference="level.csv", x0=[0])
    held = gaingym.simulate("weak", disturbance=0).trace["q"]
    assert held[-1, 0] == pytest.approx(data.qpos[0], abs=0.005)
    gaingym.register_task("strong", model="boom.xml", reference="level.csv", limits=30, payload=0)
    assert np.abs(gaingym.simulate("strong", disturbance=0).trace["u"][-1]) < 0.1
    assert not load_task("strong").cautions


def test_a_closed_chain_starts_closed_and_its_whole_weight_counts():
    Path("linkage.xml").write_text(FOUR_BAR)
    task = load_task("linkage.xml")
    for seed in range(4):
        qpos, qvel = gaingym.simulate(task, seed=seed).trace["state"][0].reshape(2, 3)
        # It is a parallelogram.
        assert qpos == pytest.approx(qpos[0] * np.array([1, -1, 1]))
        assert qvel == pytest.approx(qvel[0] * np.array([1, -1, 1]))
    robot = task.plant.code.robot
    holding = robot.load_at(robot.pose(np.array([0.4])), np.zeros(1), 0.0).force
    assert holding == pytest.approx(9.81 * np.sin(0.4) * (0.15 + 0.3 + 0.15))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (boom(head='<option><flag actuation="disable"/></option>'), "disables actuation"),
        (boom(head='<option iterations="1"/>'), "only 1 iterations"),
        (
            boom(actuator='<dcmotor joint="lift" motorconst="1" resistance="1" saturation="40"/>'),
            "dynamics are left out",
        ),
    ],
    ids=lambda value: "" if "<" in value else value,
)
def test_what_is_not_honoured_is_named(text, words):
    Path("boom.xml").write_text(text)
    with pytest.warns(gaingym.GaingymWarning, match=words):
        assert words in " ".join(load_task("boom.xml").cautions)


def test_a_global_callback_is_refused():
    Path("boom.xml").write_text(BOOM)
    task = load_task("boom.xml")
    before = gaingym.simulate(task).cost
    mujoco.set_mjcb_passive(lambda model, data: data.qvel[3])
    try:
        for use in (task, "boom.xml"):
            with pytest.raises(gaingym.GaingymError, match=r"set_mjcb_passive\(None\)"):
                gaingym.evaluate(use, seeds=range(4), workers=2)
    finally:
        mujoco.set_mjcb_passive(None)
    assert gaingym.simulate(task).cost == before


def test_too_little_memory_is_an_error_and_never_another_flight():
    def flight(size):
        Path("boom.xml").write_text(boom('range="-40 40"', head=size))
        soft = {"Lambda": 1e-3, "lambda1": 1, "lambda2": 0.1}
        gaingym.register_task("boom", model="boom.xml", pid=soft, dt=0.002, duration=0.5)
        return gaingym.simulate("boom").trace["q"]

    onto_its_stop = flight("")
    assert onto_its_stop.max() > np.radians(40)
    errors = []
    for size in range(300, 3000, 150):
        try:
            assert np.array_equal(flight(f'<size memory="{size}"/>'), onto_its_stop)
        except gaingym.GaingymError as error:
            errors.append(str(error))
    assert any("cannot step" in error for error in errors)
    assert all("Remove memory" in error for error in errors)
    assert not Path("MUJOCO_LOG.TXT").exists()
