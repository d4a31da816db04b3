import copy
import pickle
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import mujoco
import numpy as np
import pytest
import robot_files
import tomli_w
from distributed import LocalCluster
from robot_files import ARM, tetrahedron, urdf
from support import SMALL, SMALL_FLAGS, history

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.tuning.search.cluster import cluster_evaluator


@pytest.fixture(autouse=True)
def _arm(own_tasks, _in_a_scratch_folder):
    Path("arm.xml").write_text(ARM)


def loaded(text, name="robot.xml"):
    Path(name).write_text(text)
    return load_task(name)


def twin_of(built_in, mjcf):
    """A task file that asks of the MJCF just what the built-in task asks of its plant."""
    plant, times = built_in.plant, np.arange(0, 2.01 * built_in.scenario["duration"], 0.002)
    inertias = 1 / np.diag(np.linalg.inv(plant.terms(0, 0).M))
    Path("twin.xml").write_text(mjcf(inertias))
    np.savetxt("path.csv", [[t, *plant.reference(t)[0]] for t in times])
    sizes = ("dt", "lag", "initial_error", "position_noise", "rate_noise", "disturbance")
    settings = {
        key: np.asarray(getattr(plant, key)).tolist() for key in (*sizes, "disturbance_time")
    }
    settings["pid"] = {gain: values.tolist() for gain, values in built_in.pid.items()}
    tables = {"task": "twin.xml", "reference": "path.csv", "plant": settings}
    Path("twin.toml").write_text(tomli_w.dumps(tables | {"scenario": dict(built_in.scenario)}))
    return load_task("twin.toml")


@pytest.mark.parametrize(
    ("name", "mjcf"), [("two-link-arm", robot_files.two_link_arm), ("puma560", robot_files.puma560)]
)
def test_the_built_in_arms_cost_the_same_as_mjcf(name, mjcf):
    built_in = load_task(name)
    twin = twin_of(built_in, mjcf)
    calmer = {"lambda2": (built_in.pid["lambda2"] / 2).tolist(), "lambda3": 0.3}
    ours, theirs = (
        gaingym.evaluate(task, ["default", calmer], range(3)) for task in (built_in, twin)
    )
    assert np.abs(ours[1] / ours[0] - 1).max() > 0.1
    np.testing.assert_allclose(theirs, ours, rtol=0.01)
    # A cost is relative to the task's own PID, which hides much. So the divisors must agree too,
    # once the built-in arm's steps are as short as the file's.
    finer = replace(built_in, plant=replace(built_in.plant, substeps=twin.plant.substeps))
    for term in ("error", "movement"):
        ratios = twin.divisors.totals[term] / finer.divisors.totals[term]
        assert ratios.mean() == pytest.approx(1, abs=0.01)


def test_limits_come_from_gears_and_a_servo_is_replaced():
    task = load_task("arm.xml")
    assert dict(task.loops) == {"shoulder": "rad", "elbow_1": "rad"}
    assert np.array(task.limits).tolist() == [[-15, -8], [20, 8]]
    assert "payload on hand" in task.summary
    # The servo would pull the elbow towards 0 with all its force, if it were left on.
    motor = loaded(ARM.replace('<position joint="elbow-1" kp="500"', '<motor joint="elbow-1"'))
    state = task.plant.start(0.0).state
    assert np.array_equal(*(each.plant.step(state, [1, 2]).state for each in (task, motor)))


def test_the_default_reference_keeps_inside_the_joint_limits_and_is_tracked():
    task = load_task("arm.xml")
    path = np.array([task.plant.reference(t)[0] for t in np.linspace(0, 20, 400)])
    assert (path.min(axis=0) > [-1, 0.2]).all()
    assert (path.max(axis=0) < [2, 0.9]).all()
    assert (np.ptp(path, axis=0) > 0.5).all()
    run = gaingym.simulate(task, controller="pid", payload=task.scenario["payload"][1])
    assert max(run.errors.values()) < 0.03


@pytest.mark.parametrize(("body", "lever"), [(None, 0.5), ("lower", 0.4), ("upper", 0.15)])
def test_the_payload_weighs_on_its_body(body, lever):
    Path("hold.csv").write_text("t,shoulder,elbow-1\n0,0,0.5\n6,0,0.5\n")
    gaingym.register_task(
        "held", model="arm.xml", reference="hold.csv", payload_body=body, payload=0.2
    )
    runs = [
        gaingym.simulate("held", payload=kg, disturbance=0, noise=0, payload_time=0)
        for kg in (0, 0.2)
    ]
    reach = min(lever, 0.3) + max(lever - 0.3, 0) * np.cos(0.5)
    extra = runs[1].trace["u"][-1, 0] - runs[0].trace["u"][-1, 0]
    assert extra == pytest.approx(-0.2 * 9.81 * reach, rel=0.002)


def test_a_passive_joint_moves_as_in_plain_mujoco():
    spring = '<joint axis="0 1 0" stiffness="2" damping="0.01"/>'
    spring += '<geom size="0.02" pos="0.1 0 0" mass="0.1"/>'
    text = ARM.replace('<body name="hand" pos="0.2 0 0"/>', f'<body pos="0.2 0 0">{spring}</body>')
    Path("whip.xml").write_text(text)
    gaingym.register_task("whip", model="whip.xml", lag=0, dt=0.002, payload=0, duration=1)
    trace = gaingym.simulate("whip", disturbance=0).trace
    assert trace["q"].shape[1] == 2
    model = mujoco.MjModel.from_xml_string(text[: text.index("<actuator>")] + "</mujoco>")
    model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONTACT
    data = mujoco.MjData(model)
    data.qpos, data.qvel = trace["state"][0].reshape(2, 3)
    for torques in trace["u"][:-1]:
        data.qfrc_applied[:2] = torques
        mujoco.mj_step(model, data)
    assert np.ptp(trace["state"][:, 2]) > 0.02
    np.testing.assert_allclose([*data.qpos, *data.qvel], trace["state"][-1], atol=1e-8)


def test_results_depend_on_neither_threads_nor_what_ran_before():
    rubbing = loaded(ARM.replace('damping="0.2"', 'frictionloss="0.3"')).with_scenario(
        {"duration": 1}
    )
    one, reverse, two = (
        gaingym.evaluate(rubbing, seeds=seeds, workers=workers)
        for seeds, workers in ((range(12), 1), (range(11, -1, -1), 1), (range(12), 2))
    )
    assert one.tolist() == reverse[::-1].tolist() == two.tolist()
    assert (
        one.tolist()
        == gaingym.evaluate(pickle.loads(pickle.dumps(rubbing)), seeds=range(12)).tolist()
    )


def test_copies_and_vector_envs_are_exact_and_frames_show_the_arm():
    name = gaingym.register_task("arm", model="arm.xml", duration=1.0)
    env, many = gym.make(name, render_mode="rgb_array"), gym.make_vec(name, 3)
    env.reset(seed=1)
    many.reset(seed=0)
    action, first = np.full(env.action_space.shape, 0.1, np.float32), env.render()
    for _ in range(30):
        copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env
        rewards = {each.step(action)[1] for each in copies}
        assert rewards == {many.step(np.tile(action, (3, 1)))[1][1]}
    assert (env.render() != first).any()
    run = gaingym.simulate("arm")
    (shoulder, elbow), drawing = run.trace["q"][-1], load_task("arm").view.drawing(run.trace)
    tip = 0.3 * np.exp(-1j * shoulder) + 0.2 * np.exp(-1j * (shoulder + elbow))
    assert drawing.labels == ("x (m)", "z (m)")
    assert drawing.body[-1] == pytest.approx([tip.real, tip.imag])


def test_a_dask_worker_needs_none_of_the_files():
    Path("path.csv").write_text("t,shoulder,elbow_1\n0,0,0.4\n0.5,0.2,0.6\n")
    task = load_task("arm.xml", reference="path.csv")
    Path("arm.xml").unlink()
    Path("path.csv").unlink()
    addresses = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", **addresses) as cluster,
        cluster_evaluator(cluster.scheduler_address) as evaluate,
    ):
        remote = evaluate(task, [task.base_pid], range(3)).cost[0]
    assert remote.tolist() == gaingym.evaluate(task, task.base_pid, range(3)).tolist()


def test_a_runaway_is_a_quiet_failure(capfd):
    gaingym.register_task("wild", model="arm.xml", limits=1e12, duration=1.0)
    assert gaingym.simulate("wild", {"Lambda": 1e9}).outcome == "diverged"
    assert "WARNING" not in "".join(capfd.readouterr())
    assert not Path("MUJOCO_LOG.TXT").exists()


def test_a_urdf_run_folder_stands_alone(cli):
    Path("bot/meshes").mkdir(parents=True)
    Path("bot/meshes/part.stl").write_bytes(tetrahedron())
    Path("bot/Bot.URDF").write_text(urdf(), encoding="utf-16")
    Path("bot/path.csv").write_text("time;reach (mm);turn (deg)\n0;50;0\n0,5;120;20\n1;50;0\n")
    with warnings.catch_warnings(action="error"):
        task = load_task("bot/Bot.URDF")
    assert dict(task.loops) == {"turn": "rad", "reach": "m"}
    assert task.limits.highest.tolist() == [30, 40]
    assert "payload on tool" in task.summary
    flags = ["--out", "run", "--trials", 9, *SMALL_FLAGS]
    first = cli.json("tune", "bot/Bot.URDF", "--reference", "bot/path.csv", *flags)
    shutil.rmtree("bot")
    again = cli.json("tune", "run", *flags)
    assert (again["test"], again["gains"]) == (first["test"], first["gains"])
    Path("run/inputs/model.xml").write_text(
        Path("run/inputs/model.xml").read_text().replace('mass="1"', 'mass="1.0001"')
    )
    assert "the robot file was" in cli.error("tune", "run", *flags)


def test_a_registered_robot_needs_no_module_later(monkeypatch):
    gaingym.register_task(
        "mine", model="arm.xml", duration=0.5, limits=np.array([9, 5]), x0=[0.1, 0.5]
    )
    result = gaingym.tune("mine", 1, out="run", **SMALL)
    monkeypatch.setattr("gaingym.sim.registry.registered", {})
    Path("arm.xml").unlink()
    assert gaingym.simulate("run").trace["q"][0].tolist() == [0.1, 0.5]
    assert history(gaingym.tune("run", 1, out="run", **SMALL).study) == history(result.study)


def test_inertia_from_a_mesh_and_an_included_file_survive():
    Path("parts").mkdir()
    Path("parts/wedge.stl").write_bytes(tetrahedron())
    Path("parts/body.xml").write_text(
        '<mujoco><compiler meshdir="."/><asset><mesh file="wedge.stl"/></asset><worldbody>'
        '<body name="wedge"><joint type="slide" actuatorfrcrange="-50 50"/>'
        '<geom type="mesh" mesh="wedge" density="1500"/></body></worldbody></mujoco>'
    )
    task = loaded('<mujoco><include file="body.xml"/></mujoco>', "parts/scene.xml")
    assert "file" not in task.recipe.model
    for payload, mass in ((0, 2.0), (1, 3.0)):
        rate = task.plant.step(np.zeros(2), 30.0, payload).qd[0]
        assert rate / task.dt == pytest.approx(30 / mass - 9.81, rel=1e-5)
    Path("parts/wedge.stl").unlink()
    with pytest.raises(gaingym.GaingymError, match=r"wedge\.stl is missing.* body 'wedge'"):
        load_task("parts/scene.xml")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payload_body": "hnd"}, "Did you mean 'hand'"),
        ({"reference": lambda t: np.array([0.0, 30.0])}, "takes elbow_1 to 30 rad.*degrees"),
        ({"reference": lambda t: np.zeros(3)}, "must give 2 positions"),
        ({"x0": [0, 0]}, "x0 takes elbow_1 to 0 rad"),
        ({"M": lambda q: q}, "in one way"),
    ],
)
def test_a_bad_setting_is_named_at_once(settings, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.register_task("bad", model="arm.xml", **settings)
