"""Adding a plant or a controller of your own."""

import inspect
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..controllers.laws import registry as laws
from ..errors import GaingymError, unknown
from ..formats.gains import read_pid_gains
from ..sim.registry import register

if TYPE_CHECKING:
    pass


def register_task(name: str, **plant: Any) -> str:
    """Make a task of your own plant, M(q) q'' + C(q, q') q' + G(q) + F(q') + d = u.

    Returns its env id.
    Functions take and return NumPy arrays. M, C, G, F and `acceleration` may take a last argument
    named `payload`. They are compiled if numba can; if not, they run as Python, with a warning.

    Args:
        reference: `reference(t)` gives the desired position (n,), or that and its rate. n ≤ 12.
        limits: each actuator's largest force. Like all sizes here, one number or n.
        M: `M(q)`, shape (n, n).
        C, G, F: `C(q, qd)` of shape (n, n), and `G(q)` and `F(qd)` of shape (n,). Zero if absent.
        acceleration: `acceleration(q, qd, u)`, shape (n,), in place of M, C, G and F.
        duration, dt, substeps: 10 s, at 0.005 s per control step, with one midpoint step in each.
        pid: the baseline's `Lambda`, `lambda1` and `lambda2`: a mapping, a result's gains, a gains
            file or a run folder. By default, textbook gains from M.
        axes: their names, or a mapping from names to units.
        per_axis: give each axis its own lambda3, mu and sigma too, for axes that differ in scale.
        payload: a number or (low, high), taken on between 30 % and 60 % of the episode.
        lag: the actuators' time constant; by default 4 dt.
        initial_error: its largest size; by default 5 % of the reference's span.
        position_noise, rate_noise: deviations; by default initial_error / 200 and / duration.
        disturbance: the size of d; by default 5 % of `limits`.
    """
    from ..sim.euler_lagrange.users_task import build_task

    arguments = inspect.signature(build_task).parameters
    for key in plant.keys() - arguments.keys():
        raise unknown("argument", key, arguments)
    if missing := {"reference", "limits"} - plant.keys():
        raise GaingymError(f"register_task needs {' and '.join(sorted(missing))}")
    if plant.get("pid") is not None:
        plant["pid"] = read_pid_gains(plant["pid"])
    return register(build_task(name, **plant), _calling_module())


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
        ...     return k * s * abs(s)
        >>> gaingym.register_controller("stiffer", stiffer, gains={"k": (1e-3, 0.01, 10)})
    """
    return laws.register(name, function, gains or {}, states, per_axis, _calling_module())


def _calling_module() -> str:
    """Of whoever called the function that calls this."""
    return str(sys._getframe(2).f_globals.get("__name__", "__main__"))
