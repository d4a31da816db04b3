"""An Euler-Lagrange plant as the closed loop needs it: its numbers, and its code by address."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.compiling import callback
from ...kernels.records import Array, Records, zeros
from ...kernels.users import Callback, raise_pending
from ..drawing import Drawing
from .port import Port, follow_path


class Addresses(NamedTuple):
    equation: int
    reference: int
    allocate: int  # 0 where each actuator drives one coordinate


class Terms(NamedTuple):
    M: Array
    C: Array
    G: Array
    F: Array
    applied: Array  # u − d


class Code(ABC):
    """A plant's functions. Addresses hold in one process only, so they are never pickled."""

    has_terms = True  # False: `equation` gives the acceleration alone
    functions: Mapping[str, Callable[..., Any]] = MappingProxyType({})  # a user's own, by role

    @property
    @abstractmethod
    def addresses(self) -> Addresses: ...

    @abstractmethod
    def draw(self, q: Array, q_desired: Array) -> Drawing:
        """From the motion so far, each of shape (samples, axes)."""


class BuiltIn(Code):
    def __init__(self, module: str) -> None:
        self.module = module

    def _imported(self) -> ModuleType:
        return importlib.import_module(f".{self.module}", __package__)

    @cached_property
    def addresses(self) -> Addresses:
        module = self._imported()
        functions = (module.equation, follow_path, getattr(module, "allocate", None))
        return Addresses(
            *(callback(function, Port).address if function else 0 for function in functions)
        )

    def draw(self, q: Array, q_desired: Array) -> Drawing:
        drawing: Drawing = self._imported().draw(q, q_desired)
        return drawing

    def __reduce__(self) -> tuple[Any, ...]:
        return BuiltIn, (self.module,)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plant:
    """Arrays have one entry per axis, or per actuator. Scenario keys scale the sizes given here."""

    code: Code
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
    path: Mapping[str, ArrayLike] = field(default_factory=dict)  # the fields of `Path`

    @property
    def count(self) -> int:
        return len(self.axes)

    def blank_port(self) -> Records:
        port = zeros(Port)
        port["count"] = self.count
        port["allocation"][0, : self.count, : self.count] = np.eye(self.count)
        for name, values in self.path.items():
            port["path"][name][0, : self.count] = values
        return port

    def _run(self, address: int, **inputs: ArrayLike) -> Any:
        port = self.blank_port()
        for name, values in inputs.items():
            if port[name].ndim == 1:
                port[name] = values
            else:
                port[name][0, : self.count] = values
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
            self.code.addresses.equation,
            q=q,
            qd=qd,
            payload=payload,
            force=force,
            disturbance=disturbance,
        )
        n = self.count
        return Terms(
            port["M"][:n, :n], port["C"][:n, :n], port["G"][:n], port["F"][:n], port["applied"][:n]
        )

    def allocation(self, q: ArrayLike) -> Array:
        """Actuator forces per unit of each component of u."""
        return np.array(
            self._run(self.code.addresses.allocate, q=q)["allocation"][: self.count, : self.count]
        )

    def reference(self, t: float) -> tuple[Array, Array]:
        """The desired position and velocity."""
        port = self._run(self.code.addresses.reference, t=t)
        return port["q_desired"][: self.count], port["qd_desired"][: self.count]
