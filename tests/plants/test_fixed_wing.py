import math
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

import gaingym
from gaingym.formats.airframes import TEMPLATE, load_vehicle
from gaingym.kernels.maths import angle_of
from gaingym.kernels.records import view, zeros
from gaingym.plants import wind
from gaingym.plants.fixed_wing import forces, linear, trim
from gaingym.plants.fixed_wing.airframe import Airframe


def changed(name, **tables):
    values = load_vehicle(name).airframe.model_dump()
    for key, change in tables.items():
        values[key] = values[key] | change if isinstance(change, dict) else change
    return Airframe.model_validate(values)


def flow_at(airframe, speed, alpha, beta=0.0):
    direction = np.array([1, math.tan(beta), math.tan(alpha)])
    return forces.airflow(airframe, tuple(speed * direction / np.linalg.norm(direction)))


def test_forces_match_the_firmware_simulator():
    airframe = changed("sitl-plane")
    for row in np.loadtxt(DATA / "aero-points.csv", delimiter=",", skiprows=1):
        found = forces.aerodynamics(
            airframe, flow_at(airframe, *row[:3]), tuple(row[3:6]), forces.Deflections(*row[6:9], 0)
        )
        np.testing.assert_allclose(np.ravel(found), row[9:], rtol=1e-4, atol=2e-4)


@given(st.floats(-1.5, 1.5))
def test_the_stall_blend_is_beard_and_mclains(alpha):
    airframe = changed("sitl-plane")
    a, b = math.exp(-50 * (alpha - 0.4712)), math.exp(50 * (alpha + 0.4712))
    blend = (1 + a + b) / ((1 + a) * (1 + b))
    expected = (1 - blend) * (0.56 + 6.9 * alpha) + blend * 2 * np.sign(alpha) * math.sin(
        alpha
    ) ** 2 * math.cos(alpha)
    assert forces.lift_coefficient(airframe.lift, flow_at(airframe, 20, alpha)) == pytest.approx(
        expected, abs=2e-5
    )


@given(st.floats(-10, 10), st.floats(-50, 50))
def test_the_quick_angle_is_atan2(y, x):
    assert angle_of(y, x) == pytest.approx(math.atan2(y, x), abs=1e-12)


def test_the_quick_angle_holds_all_round_the_circle():
    angles = np.linspace(-3.14, 3.14, 5001)
    found = [angle_of(7 * math.sin(angle), 7 * math.cos(angle)) for angle in angles]
    np.testing.assert_allclose(found, angles, rtol=0, atol=1e-12)


def test_the_aerosonde_gives_its_published_forces():
    airframe = changed("aerosonde", drag={"zero": 0.0})
    assert forces.propulsion(airframe, 25, 0.5) == pytest.approx((-12.430725, -0.498796), abs=1e-6)
    assert forces.propulsion(airframe, 25, 1) == pytest.approx((37.779481, 1.809847), abs=1e-6)
    rates = trim.state_rates(
        airframe, np.array([25.0, 0, 0, 0, 0, 0, 0, 0]), np.array([0, -0.2, 0.005, 0.5])
    )
    inertia = np.array([[0.8244, 0, -0.1204], [0, 1.135, 0], [-0.1204, 0, 1.759]])
    assert 11 * rates[:3] == pytest.approx([-12.109717, 0.207073, 63.443738], abs=1e-5)
    assert inertia @ rates[3:6] == pytest.approx([0.506370, 8.756434, -0.217750], abs=1e-5)


def test_the_aerosonde_gives_its_published_trim_and_linear_models():
    airframe = changed("aerosonde", drag={"zero": 0.0}, gravity=9.8)
    level = trim.trim(airframe, 25)
    assert (level.alpha, *level.controls) == pytest.approx(
        (0.050011, 0.001836, -0.124778, -0.000303, 0.676752), abs=2e-4
    )
    # The source takes its linear models from its linear drag law, at this same trim.
    linear_drag = changed("aerosonde", drag={"oswald": 0.0, "alpha": 0.03})
    model = linear.longitudinal_model(linear_drag, level)
    assert model[1:4] == pytest.approx((5.29474, 99.9474, -36.1124), rel=1e-5)
    # The source differentiates thrust with one-sided steps of 0.01.
    assert model[4:] == pytest.approx((0.28171, 8.20722, 9.81), rel=0.01)
    a, b = linear.linearise(airframe, level)
    assert (a[3, 3], b[3, 0]) == pytest.approx((-22.6289, 130.8837), rel=1e-3)


@pytest.mark.parametrize("name", ["sitl-plane", "aerosonde", "x8"])
def test_low_order_models_agree_with_the_linearisation(name):
    vehicle = load_vehicle(name)
    level = trim.trim(vehicle.airframe, vehicle.settings["AIRSPEED_CRUISE"])
    model, (a, b) = (
        linear.longitudinal_model(vehicle.airframe, level),
        linear.linearise(vehicle.airframe, level),
    )
    u, w, q, pitch = (trim.STATES.index(state) for state in ("u", "w", "q", "pitch"))
    along, across = np.zeros((2, 8))
    along[[u, w]], across[[u, w]] = (
        (math.cos(level.alpha), math.sin(level.alpha)),
        (-math.sin(level.alpha), math.cos(level.alpha)),
    )
    expected = (
        -a[q, q],
        -level.airspeed * a[q] @ across,
        b[q, 1],
        -along @ a @ along,
        along @ b[:, 3],
        -along @ a[:, pitch],
    )
    assert model[1:] == pytest.approx(expected, rel=0.02)


def test_the_x8_gives_its_published_trim_and_modes():
    airframe = changed("x8", propeller={"efficiency": 1.0, "exit_speed": 40.0, "torque": 0.0})
    level = trim.trim(airframe, 18)
    assert (level.alpha, level.controls.elevator, level.controls.throttle) == pytest.approx(
        (0.0308, 0.0370, 0.1219), abs=1e-4
    )
    modes = dict(linear.modes(airframe, level))
    published = {
        "roll": -16.7,
        "Dutch roll": -0.86 + 3.57j,
        "spiral": -0.173,
        "short period": -6.06 + 7.30j,
    }
    assert {name: modes[name] for name in published} == pytest.approx(published, rel=0.02)


def test_the_airframe_command(cli):
    facts = cli.json("airframe", "aerosonde")
    assert (facts["stall_speed"], facts["top_speed"]) == pytest.approx((11.3, 32.5), abs=0.05)
    assert "Dutch roll" in cli("airframe", "x8").out


@pytest.mark.parametrize("name", ["aerosonde", "x8", "mine.toml"])
def test_every_airframe_flies_the_whole_mission(name, cli):
    cli("airframe", "--template", "mine.toml")
    assert (
        gaingym.evaluate("fixed-wing", seeds=range(96), controller="pid", airframe=name).max() < 4
    )
    assert gaingym.simulate("fixed-wing", airframe=name).outcome == "landed"


def test_the_template_names_every_key():
    def keys(table):
        return {
            word
            for key, value in table.items()
            for word in (key, *(keys(value) if isinstance(value, dict) else ()))
        }

    words = set(TEMPLATE.read_text().replace("[", " ").replace("]", " ").replace(",", " ").split())
    assert keys(changed("x8").model_dump()) <= words


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("chord = 0.26", "cord = 0.26", "unknown key 'wing.cord'. Did you mean 'wing.chord'"),
        ("[autopilot]", "[autopliot]", "Did you mean 'autopilot'"),
        ("jz = 0.42", "jz = 0.6", "impossible inertia"),
        ("# jxz = 0.0", "jxz = 0.9", "impossible inertia"),
        ("mass = 3.0", "mass = 30.0", "cannot trim .* it stalls at"),
        ("mass = 3.0", "mass = nan", "mass should be a finite number"),
        ("mass = 3.0", "", "mass is missing"),
        ("max_thrust = 18.0", "max_thrust = 2.0", "cannot trim .* throttle"),
        ("max_thrust = 18.0", "max_thrust = 0", "no thrust: max_thrust must be above 0"),
        ("max_thrust = 18.0", "propeller.area = 0", "no thrust: propeller.area must be above 0"),
        ("max_thrust = 18.0", "", "exactly one source of thrust"),
        ("zero = 0.01", "zero = 0.9", "cannot trim .* of elevator"),
        ("elevator = -0.4", "elevator = 0.4", "same sign"),
        ("rotate_speed = 14.0", "rotate_speed = 60.0", "cannot take off"),
        ("AIRSPEED_MIN = 11", "AIRSPEED_MIN = 19", "must lie between"),
        ("RLL_RATE_P", "ROLL_RATE_P", "Did you mean 'RLL_RATE_P'"),
        ("mass_after = [2.4, 3.8]", "mass_after = [3.8, 2.4]", r"\[low, high\]"),
    ],
)
def test_a_bad_airframe_is_named_as_such(old, new, message):
    Path("bad.toml").write_text(TEMPLATE.read_text().replace(old, new))
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.simulate("fixed-wing", airframe="bad.toml")


def test_gusts_have_the_dryden_variances():
    @numba.njit
    def sample(gusts, out):
        for row in out:
            velocity, rotation = wind.next_gust(gusts[0], 0.02)
            row[:3], row[3:] = velocity, rotation

    gusts, out = zeros(wind.Gusts), np.empty((2_000_000, 6))
    wind.set_up_gusts(view(wind.Gusts, gusts), 2.0, 22.0, 1.88, 0.02)
    sample(gusts, out)
    lag = 4 * 1.88 / (math.pi * 22)
    rolling = (
        1.4
        * math.sqrt(0.8 * math.pi / 22)
        * (math.pi / (4 * 1.88)) ** (1 / 6)
        / 50 ** (1 / 3)
        / math.sqrt(2 * lag)
    )
    assert out.std(axis=0)[:4] == pytest.approx([2.12, 2.12, 1.4, rolling], rel=0.04)
    later = round(200 / 22 / 0.02)  # one scale length
    assert np.corrcoef(out[:-later, 0], out[later:, 0])[0, 1] == pytest.approx(1 / math.e, abs=0.04)
