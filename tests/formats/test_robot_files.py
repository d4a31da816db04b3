"""Robot files as people have them: what is mended, what is named, and that each remedy works."""

import ctypes
import functools
import json
import warnings
from pathlib import Path

import mujoco
import numpy as np
import pytest
from robot_files import ARM, BOOM, DESK_ARM, FOUR_BAR, boom, chain_urdf, tetrahedron, urdf
from support import SMALL, run_script

import gaingym
from gaingym.formats.tasks import load_task, save_task
from gaingym.plants.robots.library import c_library

pytestmark = pytest.mark.usefixtures("own_tasks")
BOOM_URDF = chain_urdf({"boom": (0.2, "0.1 0 0", 1e-4, "0 0 0.5", "0 1 0")})
FLOOR = '<geom type="plane" size="1 1 1"/>'
CUBE = '<body name="cube" pos="1 0 0"><freejoint name="loose"/><geom size="0.02"/></body>'


def loaded(text, name="robot.xml", **files):
    Path(name).write_text(text)
    return load_task(name, **files)


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new)


def with_keyframe(text, qpos):
    return replaced(text, "</mujoco>", f'<keyframe><key qpos="{qpos}"/></keyframe></mujoco>')


def without_inertial(text, shape):
    start, end = text.index("<inertial>"), text.index("</inertial>") + len("</inertial>")
    return f"{text[:start]}{shape}{text[end:]}"


def worst_error(task, **scenario):
    """Under the guessed PID, as a share of the tracking check's limit."""
    errors = gaingym.simulate(task, controller="pid", **scenario).errors
    return (np.array([*errors.values()]) / task.tolerances.errors).max()


def test_a_desk_arm_carries_its_payload_on_the_hand():
    with warnings.catch_warnings(action="error"):
        task = loaded(chain_urdf(DESK_ARM), "desk.urdf")
    assert task.summary.endswith("payload on hand")
    assert task.scenario["payload"] == (0, 0.048)
    assert worst_error(task, payload=0.048) < 1


def test_two_light_branches_are_fingers_whatever_their_names():
    pad = '<body><joint type="slide" stiffness="99"/><geom size="0.005" mass="0.02"/></body>'
    text = replaced(ARM, 'pos="0.2 0 0"/>', f'pos="0.2 0 0">{pad}{pad}</body>')
    assert loaded(text).summary.endswith("payload on hand")


def test_a_run_of_an_earlier_release_keeps_its_payload_on_the_finger():
    finger = '<body name="finger"><joint stiffness="9"/><geom size="0.02"/></body>'
    text = replaced(ARM, 'pos="0.2 0 0"/>', f'pos="0.2 0 0">{finger}</body>')
    save_task(Path("run"), loaded(text))
    assert load_task("run").summary.endswith("payload on hand")
    Path("run/inputs/model.xml").write_text(text)
    save_task(Path("again"), load_task("run"))
    assert load_task("again").summary.endswith("payload on finger")


def test_an_arm_too_light_for_the_usual_steps_is_held():
    # The hand stands on a wrist that weighs next to nothing.
    links = {
        "wrist": (0.01, "0 0 0", 1e-5, "0 0 0", "0 1 0"),
        "hand": (0.3, "0 0 0.1", 1e-4, "0 0 0.03", "0 1 0"),
    }
    task = loaded(chain_urdf(links), "light.urdf")
    assert task.dt < 0.0005
    assert worst_error(task, payload=task.scenario["payload"][1]) < 1
    with pytest.warns(gaingym.GaingymWarning, match="too soft.*shorter dt"):
        gaingym.register_task("slow", model="light.urdf", dt=0.002)


def test_a_made_up_mass_is_named_as_long_as_the_run_lasts():
    box = '<collision><geometry><box size="0.6 0.12 0.12"/></geometry></collision>'
    Path("bare.urdf").write_text(without_inertial(BOOM_URDF, box))
    named = r"mass of boom \(8\.64 kg\) is made up"
    with pytest.warns(gaingym.GaingymWarning, match=named):
        gaingym.register_task("bare", model="bare.urdf", duration=0.5)
    verdict = gaingym.tune("bare", 1, out="run", **SMALL).summary()["verdict"]
    assert "boom (8.64 kg) is made up" in verdict
    assert json.loads(Path("run/run.json").read_text())["versions"]["mujoco"] == mujoco.__version__
    Path("bare.urdf").unlink()
    with pytest.warns(gaingym.GaingymWarning, match=named):
        load_task("run")
    assert "boom (8.64 kg) is made up" in Path("run/report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "mean"),
    [('iyz="0"', 'iyz="2e-4"', 1e-4), ('izz="0.0001"', 'izz="7e-4"', 3e-4)],
    ids=["negative", "no triangle"],
)
def test_an_impossible_inertia_is_replaced_by_its_mean(old, new, mean):
    with pytest.warns(gaingym.GaingymWarning, match="No real body has the inertia of boom"):
        task = loaded(replaced(BOOM_URDF, old, new), "cad.urdf")
    assert task.robot.model.body("boom").inertia == pytest.approx([mean] * 3)


def test_a_mesh_that_gives_no_inertia_may_be_missing():
    with pytest.warns(gaingym.GaingymWarning, match="missing mesh package://bot/meshes/part.stl"):
        assert not loaded(urdf(), "bot.urdf").cautions


def test_mujocos_warnings_are_ours_and_leave_no_log(capfd):
    with pytest.warns(gaingym.GaingymWarning, match="'boom' has equal lower and upper limits"):
        loaded(replaced(BOOM_URDF, '"-1.7" upper="1.7"', '"0" upper="0"'), "zero.urdf")
    assert [path.name for path in Path().iterdir()] == ["zero.urdf"]
    assert "WARNING" not in "".join(capfd.readouterr())


def test_loose_objects_are_left_out_and_the_keyframe_is_kept(caplog):
    scene = loaded(with_keyframe(boom(beside=CUBE + FLOOR), "0.7 1 0 0 1 0 0 0"))
    assert "leaving out the loose objects cube" in caplog.text
    assert "contacts are off" in caplog.text
    alone = loaded(with_keyframe(BOOM, "0.7"))
    assert scene.plant.path["offset"].tolist() == [0.7]
    assert gaingym.simulate(scene).cost == pytest.approx(gaingym.simulate(alone).cost, rel=1e-3)


def test_keyframes_that_no_longer_fit_are_left_out():
    with pytest.warns(gaingym.GaingymWarning, match="keyframes do not fit"):
        assert loaded(with_keyframe(BOOM, "0 0 1 1 0 0 0 0.7")).plant.path["offset"] == 0


def test_a_reference_that_wraps_or_is_too_fast_is_named():
    turning = replaced(BOOM_URDF, '"revolute"', '"continuous"')
    Path("turning.urdf").write_text(replaced(turning, 'lower="-1.7" upper="1.7" ', ""))
    times = np.linspace(0, 4, 41)

    def warned_of(reference, task="turning.urdf", **settings):
        with warnings.catch_warnings(record=True, action="always") as caught:
            if callable(reference):
                gaingym.register_task("turning", model=task, reference=reference, **settings)
            else:
                np.savetxt("path.csv", np.column_stack([times, reference]))
                load_task(task, reference="path.csv")
        return " ".join(str(each.message) for each in caught)

    def wrapped(t):
        return np.angle(np.exp(1j * np.atleast_1d(t)))

    assert "boom wraps from 3.1 to -3.08 rad at 3.1 s" in warned_of(wrapped(times))
    assert "boom wraps from 3.14 to -3.14 rad" in warned_of(wrapped)
    assert "wraps" in warned_of(np.column_stack([times, times, wrapped(times)]), "ship")
    assert not warned_of(np.unwrap(wrapped(times)))
    assert "boom at 2.5 rad/s, but the file's velocity limit is 2" in warned_of(2.5 * times)


def test_the_usual_reference_keeps_to_the_velocity_limit():
    task = loaded(replaced(BOOM_URDF, 'velocity="2"', 'velocity="0.25"'), "slow.urdf")
    assert 0.15 < np.abs(gaingym.simulate(task).trace["qd_desired"]).max() < 0.25


def test_xml_that_only_mujoco_can_parse_is_named():
    with pytest.warns(gaingym.GaingymWarning, match="velocity limits may be missed"):
        loaded(replaced(BOOM_URDF, '"chain"', '"R&D"'), "sloppy.urdf")


def test_mujocos_library_may_lie_outside_its_package():
    Path("boom.xml").write_text(BOOM)
    source = "import mujoco, gaingym\nmujoco.__file__ = 'elsewhere/__init__.py'\n"
    assert "completed" in run_script(f"{source}print(gaingym.simulate('boom.xml'))").stdout


def wheels(count):
    links = {f"wheel{i}": (0.1, "0 0 0", 1e-2, "0 0 0", "0 0 1") for i in range(count)}
    return chain_urdf(links)


def with_fixed_joints(text, count):
    return text.replace('"revolute"', '"fixed"', count)


def with_inertia(moments):
    return replaced(
        BOOM, "<geom", f'<inertial pos="0.3 0 0" mass="5" diaginertia="{moments}"/><geom'
    )


POLE = '<body pos="0.2 0 0"><joint axis="1 0 0"/><geom size="0.02" pos="0 0 0.2"/></body>'
BALANCING = replaced(ARM, '<body name="hand" pos="0.2 0 0"/>', POLE)
ON_A_BASE = replaced(
    replaced(BOOM, "<worldbody>", '<worldbody><body name="base"><freejoint/><geom size="0.1"/>'),
    "</worldbody>",
    "</body></worldbody>",
)
FLOATING_URDF = replaced(wheels(2), '"wheel0" type="revolute"', '"wheel0" type="floating"')
TIE = '<equality><connect body1="cube" body2="boom" anchor="0 0 0"/></equality>'
ROCKER_MOTOR = '<motor joint="rocker" ctrlrange="-9 9"/></actuator>'
# Words of the refusal, the file, and the file once its advice is followed.
REFUSALS = [
    (
        "'base' has a free joint.*remove that joint, and its 7 numbers",
        with_keyframe(ON_A_BASE, "0 0 1 1 0 0 0 0.7"),
        with_keyframe(replaced(ON_A_BASE, "<freejoint/>", ""), "0.7"),
    ),
    ('free joint.*type="fixed"', FLOATING_URDF, replaced(FLOATING_URDF, "floating", "fixed")),
    ("ties it to the robot. Remove that tie", boom(head=TIE, beside=CUBE), boom(beside=CUBE)),
    ('13 joints to control.*type="fixed"', wheels(13), with_fixed_joints(wheels(13), 11)),
    ('33 degrees of freedom.*type="fixed"', wheels(33), with_fixed_joints(wheels(33), 31)),
    ("no usable force limit for elbow-1.*forcerange", ARM.replace(' forcerange="-4 4"', ""), ARM),
    ("no usable force limit for boom.*effort", replaced(BOOM_URDF, '"10"', '"0"'), BOOM_URDF),
    ("Add <motor", boom(head='<option actuatorgroupdisable="0"/>'), BOOM),
    ("no hinge or slide joint. Name the file", "<mujoco/>", BOOM),
    ("Remove springyield", boom('stiffness="1" springyield="5"'), boom('stiffness="1"')),
    (
        "constraint pin.*Give actuators only",
        FOUR_BAR.replace("</actuator>", ROCKER_MOTOR),
        FOUR_BAR,
    ),
    ("Give that body an <inertial>", without_inertial(BOOM_URDF, ""), BOOM_URDF),
    (
        "free joint can only.*Remove that joint",
        replaced(ARM, 'pos="0.2 0 0"/>', 'pos="0.2 0 0"><freejoint/><geom size="0.02"/></body>'),
        ARM,
    ),
    (
        "an inertia that a real one can have",
        with_inertia("0.1 0.1 0.9"),
        with_inertia("0.1 0.1 0.1"),
    ),
    ("xacro FILE", replaced(BOOM_URDF, '"10"', '"${effort}"'), BOOM_URDF),
    ("MuJoCo cannot load it.*Mend or remove", boom('colour="red"'), BOOM),
    ("neither MJCF.*Export", "<sdf/>", BOOM),
    ("comment at its end is damaged. Delete it", f"{BOOM}<!-- gaingym: [ -->", BOOM),
    (
        "no PID that we tried holds it.*a spring",
        BALANCING,
        replaced(BALANCING, 'axis="1 0 0"', 'axis="1 0 0" stiffness="2" damping="0.02"'),
    ),
]


@pytest.mark.parametrize(
    ("words", "text", "mended"), REFUSALS, ids=[row[0][:24] for row in REFUSALS]
)
def test_a_refusal_names_a_remedy_that_works(words, text, mended):
    with pytest.raises(gaingym.GaingymError, match=f"robot.xml: .*{words}"):
        loaded(text)
    with warnings.catch_warnings(action="error"):
        assert worst_error(loaded(mended)) < 1


@functools.cache
def plugin_with_a_state():
    """Register one, as MuJoCo ships none. The cache keeps its callbacks alive."""
    function = ctypes.CFUNCTYPE(ctypes.c_int)

    class Plugin(ctypes.Structure):  # the start of mjpPlugin, with room for the rest
        _fields_ = (
            ("name", ctypes.c_char_p),
            ("nattribute", ctypes.c_int),
            ("attributes", ctypes.c_void_p),
            ("capabilityflags", ctypes.c_int),
            ("needstage", ctypes.c_int),
            *((name, function) for name in ("nstate", "nsensordata", "init", "destroy", "copy")),
            ("reset", function),
            ("compute", function),
            ("rest", ctypes.c_void_p * 32),
        )

    nothing = function(lambda: 0)
    plugin = Plugin(
        name=b"test.stateful",
        capabilityflags=int(mujoco.mjtPluginCapabilityBit.mjPLUGIN_ACTUATOR),
        nstate=function(lambda: 1),
        init=nothing,
        reset=nothing,
        compute=nothing,
    )
    c_library().mjp_registerPlugin(ctypes.byref(plugin))
    return plugin


def test_a_motor_can_take_the_place_of_a_plugin_with_a_state():
    name = plugin_with_a_state().name.decode()
    text = boom(
        head=f'<extension><plugin plugin="{name}"/></extension>',
        actuator=f'<plugin plugin="{name}" joint="lift" ctrlrange="-40 40"/>',
    )
    with pytest.raises(gaingym.GaingymError, match=r"has a state.*a <motor> can take the place"):
        loaded(text)
    assert worst_error(loaded(BOOM)) < 1


def test_a_reference_outside_a_range_is_told_remedies_that_work():
    narrow = boom('range="-20 20"')
    Path("path.csv").write_text("t,lift\n0,0\n2,0.6\n4,0")
    with pytest.raises(gaingym.GaingymError, match="widen the joint's range"):
        loaded(narrow, reference="path.csv")
    assert worst_error(loaded(boom('range="-60 60"'), reference="path.csv")) < 1
    Path("path.csv").write_text("t,lift\n0,0\n2,15\n4,0")
    with pytest.raises(gaingym.GaingymError, match=r"write \(deg\) in its header"):
        loaded(narrow, reference="path.csv")
    Path("path.csv").write_text("t,lift (deg)\n0,0\n2,15\n4,0")
    assert worst_error(loaded(narrow, reference="path.csv")) < 1


def test_limits_in_a_task_file_stand_in_for_those_that_a_robot_lacks():
    with pytest.raises(gaingym.GaingymError, match="or set limits"):
        loaded(boom(actuator='<motor joint="lift"/>'))
    task = loaded('task = "robot.xml"\n[plant]\nlimits = 40', "task.toml")
    assert worst_error(task) < 1


def test_a_missing_mesh_may_be_put_beside_the_file():
    mesh = '<collision><geometry><mesh filename="package://a/b/c.stl"/></geometry></collision>'
    with pytest.raises(gaingym.GaingymError, match="Put it in this file's folder"):
        loaded(without_inertial(BOOM_URDF, mesh), "bot.urdf")
    Path("c.stl").write_bytes(tetrahedron())
    with pytest.warns(gaingym.GaingymWarning, match=r"boom \(1\.33 kg\) is made up"):
        assert worst_error(load_task("bot.urdf")) < 1
