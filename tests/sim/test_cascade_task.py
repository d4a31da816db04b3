from pathlib import Path

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gaingym
from gaingym.formats.tasks import load_task

TASK = "quadrotor-position"
CALM = {"noise": 0, "disturbance": 0, "initial_error": 0}


def test_the_vehicle_moves_as_a_free_body_in_mujoco():
    """The rotors' forces are written out here, from the published figures."""
    plant, payload, wind = load_task(TASK).plant, 0.01, np.array([2.0, -1.0, 0.5])
    inertia = " ".join(str(own + payload * 0.06**2) for own in (1.43e-5, 1.43e-5, 2.89e-5))
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option timestep="1e-4" integrator="RK4"/><worldbody><body><freejoint/>'
        f'<inertial pos="0 0 0" mass="0.04" diaginertia="{inertia}"/></body></worldbody></mujoco>'
    )
    data, speeds = mujoco.MjData(model), np.full(4, 1788.55)
    hubs = 0.043 / np.sqrt(2) * np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0], [-1, 1, 0]])
    asked, state = (
        np.array([0.035, 0.030, 0.022, 0.031]),
        plant.code.state_at(np.zeros(4), np.zeros(4)),
    )
    for _ in range(3000):
        turn = Rotation.from_quat(data.qpos[3:], scalar_first=True).as_matrix()
        speeds += (np.sqrt((asked + 0.03 * 9.81 / 4) / 2.3e-8) - speeds) * 1e-4 / 0.072
        airspeeds = (data.qvel[:3] - wind) @ turn + np.cross(data.qvel[3:], hubs)
        forces = -speeds[:, None] * airspeeds * [1.02506e-6, 1.02506e-6, 7.553e-7]
        forces[:, 2] += 2.3e-8 * speeds**2
        torque = np.cross([*hubs, [0.002, 0.002, 0]], [*forces, -payload * 9.81 * turn[2]]).sum(0)
        torque[2] += 7.8e-10 * speeds**2 @ [1, -1, 1, -1]
        data.xfrc_applied[1] = [*turn @ forces.sum(axis=0), *turn @ torque]
        mujoco.mj_step(model, data)
    for _ in range(75):
        state = plant.step(state, asked, payload, [*wind, 0]).state
    angles = Rotation.from_quat(data.qpos[3:], scalar_first=True).as_euler("xyz")
    assert np.abs(angles).min() > 0.02
    theirs = [*data.qpos[:3], *data.qvel[:3], *angles, *data.qvel[3:], *speeds]
    np.testing.assert_allclose(state, theirs, rtol=0.005, atol=1e-4)


def test_it_leans_into_a_steady_wind_by_its_drag():
    Path("hover.csv").write_text("t,x,y,z,yaw (deg)\n0,0,0,1,90\n20,0,0,1,90\n")
    task = load_task(TASK, reference="hover.csv", payload=0, **CALM)
    gains, row = task.base_pid, task.start(0).copy()[None]
    task.gain_table(gains.law).write(row, gains)
    episode = task.records(row)
    episode["coordinates"]["steady_disturbance"][0, 0] = 2.0  # m/s along x: from its left
    roll, pitch, yaw = task.advance_traced(episode, 5000, gains.law)["state"][-1, 6:9]
    drag = 4 * 1.02506e-6 * 1788.55 * 2.0
    assert [roll, pitch, yaw] == pytest.approx([-drag / (0.03 * 9.81), 0, np.pi / 2], abs=5e-4)


def test_base_pid_flies_the_figure_of_eight_within_five_centimetres():
    runs = [gaingym.simulate(TASK, controller="pid", seed=seed) for seed in range(8)]
    assert {run.outcome for run in runs} == {"completed"}
    assert np.ptp(runs[0].trace["q"][:, :2], axis=0) == pytest.approx([2, 1], abs=0.2)
    assert max(np.mean([run.errors[axis] for run in runs]) for axis in "xyz") < 0.05


@pytest.mark.parametrize("group", ["horizontal", "z", "tilt", "yaw"])
def test_the_add_on_acts_in_both_loops(group):
    sigma = load_task(TASK).parameters[f"{group}.sigma"].default
    usual, more = gaingym.evaluate(
        TASK, ["default", {f"{group}.sigma": 1000 * sigma}], [0], duration=3
    )
    assert abs(more / usual - 1) > 0.005


def test_its_two_loops_are_not_exported_as_one(cli):
    assert "two loops" in cli.error("export", "default", "--task", TASK, "--to", "law.c")
