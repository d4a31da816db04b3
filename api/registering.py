"""Adding a plant or a controller of your own."""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ..controllers.laws import registry as laws


def register_task(name: str, **plant: Any) -> str:
    """Make a task of your own plant. Returns its env id.

    Give the plant in one of five ways: `model`; `system`; `dynamics` and `output`; `M`, with any of
    `C`, `G` and `F`; or `acceleration`. All but `model` also need `reference` and `limits`.

    Functions take and return NumPy arrays. Those of the plant may take a last argument named
    `payload`. They are compiled if numba can; if not, they run as Python, with a warning.

    Args:
        model: an MJCF or URDF file. It needs the `mujoco` extra, and brings defaults of its own.
        payload_body: the body of `model` that carries the payload; by default the last one.
        system: a linear system of python-control or SciPy. A discrete one sets `dt`.
        dynamics, output: `dynamics(x, u)` gives x', for up to 64 states. `output(x)` gives the n
            tracked outputs, or those and their rates. Input i must drive output i.
        M, C, G, F: of M(q) q'' + C(q, q') q' + G(q) + F(q') + d = u. `M(q)` and `C(q, qd)` have
            shape (n, n), and `G(q)` and `F(qd)` shape (n,). Zero if absent.
        acceleration: `acceleration(q, qd, u)`, shape (n,).
        reference: `reference(t)` gives the desired position (n,), or that and its rate. n ≤ 12. Or
            a file with a column of times, and one of positions for each axis.
        limits: each actuator's largest force, either way. Like all sizes here, one number or n. Or
            a range, as in {"low": 0, "high": 100}.
        delay: the dead time, s; a number or (low, high).
        rate_filter: take each output's rate from its measurement, through a first-order filter of
            so many seconds. By default the rate has a sensor of its own.
        anti_windup: on by default, together with bumpless changes of the PID gains. False also
            brings back the guess, the sizes and the bounds from before there was any.
        x0: the state in which each episode starts. `dynamics` needs it, and `system` starts at 0.
            For the others it is q, or q and then q'; they start near the reference without it.
        duration: 10 s, or that of a reference file.
        dt, substeps: 0.005 s per control step, and how many steps of integration each has. A long
            dead time, or a slow plant in an episode of over 300 s, lengthens the default `dt`.
        pid: the baseline's `Kp`, `Ki` and `Kd`, of which one that is left out is 0; or `Lambda`,
            `lambda1` and `lambda2`. A mapping, a result's gains, a gains file or a run folder. By
            default a cautious guess, which `tune_baseline` mends.
        axes: their names, or a mapping from names to units.
        per_axis: give each axis its own lambda3, mu and sigma too, for axes that differ in scale.
        payload: a number or (low, high), taken on between 30 % and 60 % of the episode.
        lag: the actuators' time constant; by default 4 dt, and none for a discrete system.
        initial_error: its largest size; by default 5 % of the outputs' travel.
        position_noise, rate_noise: deviations; by default initial_error / 200 and / duration.
        disturbance: the size of d, which is taken from u; by default 2.5 % of u's range.
        disturbance_time: the correlation time of its varying part; by default duration / 20.

    Example:
        >>> gaingym.register_task("arm", model="arm.urdf", reference="path.csv")
        'gaingym/Arm-v0'
    """
    from ..formats.euler_lagrange import register_plant

    return register_plant(name, plant, _calling_module())


def register_controller(
    name: str,
    function: Callable[..., Any],
    *,
    gains: Mapping[str, Sequence[float]] | None = None,
    states: int = 0,
    per_axis: Collection[str] | bool = False,
) -> str:
    """Add a control law, for use as `controller=name`. Returns the name that works in any process.

    The function gives the add-on to PID, of shape (n,): u = −(Λ s + result). It is compiled if
    numba can; if not, it runs as Python, with a warning. It asks for any of these by name:

    - its gains;
    - `e`, `e_dot`, `integral` and `s` = e' + λ1 e + λ2 ∫e, where e = q − q_desired; and the PID
      gains `Lambda`, `lambda1` and `lambda2`. Each has shape (n,);
    - `state`, of shape (states, n): zero at the start, and kept between steps;
    - `dt` and `t`, in seconds, and `saturated`: whether PID alone is at an actuator's limit;
    - off the fixed wing: the measured `q` and `qd`, `q_desired` and `qd_desired`.

    On the fixed wing it runs in each of the five loops, with n = 1 and gains named like `roll.k1`.

    Args:
        gains: (low, default, high) by name, for up to 16. A range above 0 is searched on a log
            scale.
        states: how many rows `state` has, up to 8.
        per_axis: the gains that each axis has for itself, or True for all. They have shape (n,).

    Example:
        >>> def stiffer(s, k):
        ...     return k * s * np.abs(s)
        >>> gaingym.register_controller("stiffer", stiffer, gains={"k": (1e-3, 0.01, 10)})
    """
    return laws.register(name, function, gains or {}, states, per_axis, _calling_module())


def _calling_module() -> str:
    """The name of the user's module that is registering something."""
    users_frame = sys._getframe(2)  # above this function and the public one
    return str(users_frame.f_globals.get("__name__", "__main__"))
