"""A plant as the closed loop needs it: its numbers, and its code by address."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import GaingymError
from ...kernels.compiling import callback
from ...kernels.records import Array, Records, dtype_of, zeros
from ...kernels.users import Callback, raise_pending
from ..drawing import Drawing
from .port import Addresses, Port, follow_path


class Terms(NamedTuple):
    """The terms of M q'' + C q' + G + F = u − d, at one state."""

    M: Array
    C: Array
    G: Array
    F: Array
    applied: Array  # u − d


class PlantState(NamedTuple):
    """The tracked coordinates and their rates, and the whole state of a plant that steps itself."""

    q: Array
    qd: Array
    state: Array


class PlantCode(ABC):
    """A plant's functions. Addresses hold in one process only, so they are never pickled."""

    has_terms = True  # False: there is no M, C, G or F
    order = 0  # the size of the state of a plant that steps itself
    functions: Mapping[str, Callable[..., Any]] = MappingProxyType({})  # a user's own, by role

    @property
    @abstractmethod
    def addresses(self) -> Addresses:
        """The addresses of `equation` or `step`, and perhaps of `allocate`."""

    def workspace(self) -> int:
        """The address of this thread's data for `step`."""
        return 0

    @abstractmethod
    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        """A drawing of the motion so far, which has one row for each sample."""

    def state_at(self, q: Array, qd: Array) -> Array:
        """The whole state at these coordinates, for a plant that steps itself."""
        return np.empty(0)

    def complete_x0(self, x0: Array, count: int) -> Array:
        """A user's initial state, in the form that `start` takes."""
        if len(x0) not in (count, 2 * count):
            raise GaingymError(
                f"x0 must be {count} positions, or those and their rates; got {len(x0)} numbers"
            )
        return np.pad(x0, (0, 2 * count - len(x0)))

    def start(self, x0: Array, offset: Array) -> PlantState:
        """The state `x0`, with the tracked coordinates moved by `offset`."""
        q = x0[: len(offset)] + offset
        qd = x0[len(offset) :]
        return PlantState(q, qd, self.state_at(q, qd))

    def describe(self) -> dict[str, Any]:
        """The entries that identify it in a stored run, if it is made of data and not of code."""
        return {}


class Reference(ABC):
    """A desired motion that a user gave."""

    functions: Mapping[str, Callable[..., Any]] = MappingProxyType({})

    @property
    @abstractmethod
    def addresses(self) -> tuple[int, int]:
        """The addresses of its function and of its table."""

    def describe(self) -> dict[str, Any]:
        """The entries that identify it in a stored run, if it is made of data and not of code."""
        return {}


class BuiltIn(PlantCode):
    """A built-in plant's code: a module with `equation` or `step`, and perhaps `allocate`."""

    def __init__(self, module: str) -> None:
        self.module = module

    def _imported(self) -> ModuleType:
        return importlib.import_module(f".{self.module}", __package__)

    @cached_property
    def addresses(self) -> Addresses:
        module = vars(self._imported())
        roles = module.keys() & ("equation", "step", "allocate")
        return Addresses(**{role: callback(module[role], Port).address for role in roles})

    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        drawing: Drawing = self._imported().draw(motion.q, q_desired)
        return drawing

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.module,)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plant:
    """A plant's code and numbers: its axes, actuators, sensors, disturbances and reference.

    Arrays have one entry per axis, or per actuator. Scenario keys scale the sizes given here.
    """

    code: PlantCode
    axes: Mapping[str, str]  # name -> unit
    actuators: Mapping[str, str]
    lowest: Array  # actuator limits
    highest: Array
    lag: float  # s, first order, of every actuator
    dt: float  # s
    substeps: int = 1
    position_noise: Array  # standard deviations
    rate_noise: Array
    initial_error: Array  # largest
    disturbance: Array  # largest steady part, and twice the deviation of the varying part
    disturbance_time: float  # s, correlation time of the varying part
    path: Mapping[str, ArrayLike] = field(default_factory=dict)  # the fields of `Sinusoid`
    users_reference: Reference | None = None  # in place of `path`
    x0: Array | None = None  # where an episode starts, if not on the reference
    rate_filter: float | None = None  # s; the rate is then found from the measured position

    @property
    def lateness(self) -> float:
        """By how much the lag, the sampling and the rate's filter hold a command up, s."""
        return self.lag + self.dt + (self.rate_filter or 0.0)

    @property
    def count(self) -> int:
        return len(self.axes)

    @property
    def functions(self) -> dict[str, Callable[..., Any]]:
        """The user's own functions, by role."""
        if not self.users_reference:
            return dict(self.code.functions)
        return {**self.code.functions, **self.users_reference.functions}

    @cached_property
    def _reference_addresses(self) -> tuple[int, int]:
        if self.users_reference:
            return self.users_reference.addresses
        return callback(follow_path, Port).address, 0

    @cached_property
    def _shared_addresses(self) -> Addresses:
        """The addresses that are the same in every thread."""
        follow, table = self._reference_addresses
        return self.code.addresses._replace(reference=follow, waypoints=table)

    @property
    def addresses(self) -> Addresses:
        """The addresses that the closed loop calls, with this thread's workspace."""
        shared = self._shared_addresses
        if not shared.step:
            return shared
        return shared._replace(workspace=self.code.workspace())

    def __getstate__(self) -> dict[str, Any]:
        """The fields, without what is cached: addresses hold in one process only."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _blank_port(self) -> Array:
        """A port with the plant's constants filled in, as words, which NumPy copies fastest."""
        port = zeros(Port)
        port["count"] = self.count
        port["step_time"] = self.dt / self.substeps
        port["allocation"][0, : self.count, : self.count] = np.eye(self.count)
        for name, values in self.path.items():
            port["path"][name][0, : self.count] = values
        return port.view(np.float64)

    def blank_port(self) -> Records:
        return self._blank_port.copy().view(dtype_of(Port))

    def _run(self, role: str, **inputs: ArrayLike) -> Any:
        """Call one of the plant's functions from Python, and return the port that it wrote."""
        port = self.blank_port()
        # A user's function is compiled when its address is first asked for.
        if role == "reference":
            address, port["waypoints"] = self._reference_addresses
        else:
            address = getattr(self.code.addresses, role)
            port["workspace"] = self.code.workspace()
        for name, values in inputs.items():
            if port[name].ndim == 1:
                port[name] = values
            else:
                size = self.code.order if name == "state" else self.count
                port[name][0, :size] = values
        if address:
            Callback(address)(port.ctypes.data)
        raise_pending()
        return port[0]

    def terms(
        self,
        q: ArrayLike,
        qd: ArrayLike,
        payload: float = 0.0,
        force: ArrayLike = 0.0,
        disturbance: ArrayLike = 0.0,
    ) -> Terms:
        """The equation of motion at one state, from the code that the closed loop runs."""
        port = self._run(
            "equation", q=q, qd=qd, payload=payload, force=force, disturbance=disturbance
        )
        n = self.count
        return Terms(
            port["M"][:n, :n], port["C"][:n, :n], port["G"][:n], port["F"][:n], port["applied"][:n]
        )

    def step(
        self, state: Array, force: ArrayLike, payload: float = 0.0, disturbance: ArrayLike = 0.0
    ) -> PlantState:
        """One substep of a plant that steps itself."""
        port = self._run("step", state=state, force=force, payload=payload, disturbance=disturbance)
        n = self.count
        return PlantState(port["q"][:n], port["qd"][:n], port["state"][: self.code.order])

    def allocation(self, q: ArrayLike) -> Array:
        """Actuator forces per unit of each component of u."""
        return np.array(self._run("allocate", q=q)["allocation"][: self.count, : self.count])

    def reference(self, t: float) -> tuple[Array, Array]:
        """The desired position and velocity."""
        port = self._run("reference", t=t)
        return port["q_desired"][: self.count], port["qd_desired"][: self.count]

    def start(self, t: float, offset: ArrayLike = 0.0) -> PlantState:
        """The first state of an episode that begins `t` seconds into the reference."""
        x0 = self.x0
        if x0 is None:
            x0 = np.concatenate(self.reference(t))
        return self.code.start(x0, np.broadcast_to(np.asarray(offset, float), self.count))
