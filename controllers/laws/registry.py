"""Finds a law by name: built in, registered by the user, or `module:name`."""

import importlib
import keyword
from collections.abc import Collection, Mapping
from typing import Any

from ...errors import FINITE, GaingymError, unknown, whole_number
from ...locators import check_name, import_users_module, importable
from ..parameters import Parameter
from .base import ControlLaw
from .from_function import LAW_ARGUMENTS, FunctionLaw
from .state import MAX_GAINS, MAX_LAW_STATES

# Each is the `LAW` in the file of its name.
BUILT_IN = ("pid", "aismc", "boundary-layer", "super-twisting", "residual")
_MOST_AXES_TRIED = 12
_RESERVED = (*LAW_ARGUMENTS, "format", "task", "controller", "adaptive", "pid", "all")

registered: dict[str, ControlLaw] = {}  # the latest of each name
_by_locator: dict[str, ControlLaw] = {}  # two modules may use one name


def find_law(locator: object) -> ControlLaw:
    """The law that a name or `module:name` stands for. It imports the module if need be."""
    if isinstance(locator, ControlLaw):
        return locator
    if callable(locator):
        raise GaingymError(
            "controller takes a name, not a function; name it with gaingym.register_controller"
        )
    module, _, name = str(locator).rpartition(":")
    is_registered = name in registered and registered[name].module == module
    if module and not is_registered:
        import_users_module(module)
        if str(locator) in _by_locator:
            return _by_locator[str(locator)]
    if name in BUILT_IN:
        law: ControlLaw = importlib.import_module(f".{name.replace('-', '_')}", __package__).LAW
        return law
    for known in registered:
        if known.lower() == name.lower():
            return registered[known]
    raise GaingymError(
        f"{unknown('controller', name, [*BUILT_IN, *registered])} For one of your own, name its "
        "module too, as module:name, or begin the command with gaingym --import module."
    )


def _gain(name: Any, span: Any) -> Parameter:
    """A gain of a user's law, from its name and its (low, default, high)."""
    usable = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if not usable or name.lower() in map(str.lower, _RESERVED):
        raise GaingymError(
            f"a gain's name must be one that an argument can have, and none of "
            f"{', '.join(_RESERVED)}; got {name!r}"
        )
    if not isinstance(span, tuple | list) or len(span) != 3:
        raise GaingymError(f"the gain {name} must be given as (low, default, high), got {span!r}")
    low, default, high = (FINITE.check(name, value) for value in span)
    if not low <= default <= high or low == high:
        raise GaingymError(f"the gain {name} needs low ≤ default ≤ high and low < high, got {span}")
    return Parameter(name, "", FINITE, default, low, high, log=low > 0)


def _check_some_size_works(law: ControlLaw) -> None:
    """Raise unless it runs on some number of axes. It is tried again when it meets a task."""
    errors = []
    for count in range(1, _MOST_AXES_TRIED + 1):
        try:
            law.check_axes(count, has_coordinates=True)
            return
        except GaingymError as error:
            errors.append(error)
    raise errors[1]  # that of two axes, since one axis hides mistakes of shape


def _per_axis_names(per_axis: Collection[str] | bool, gains: Collection[str]) -> Collection[str]:
    """The gains that each axis has for itself, from True, False, a name or several."""
    if isinstance(per_axis, bool):
        return list(gains) if per_axis else []
    if isinstance(per_axis, str):
        return [per_axis]
    return per_axis


def register(
    name: str,
    function: Any,
    gains: Mapping[str, Any],
    states: int,
    per_axis: Collection[str] | bool,
    module: str,
) -> str:
    """Add a user's law, and return its locator. Importing `module` must register it again."""
    check_name("controller", name)
    if name.lower() in BUILT_IN:
        raise GaingymError(f"{name!r} is a built-in controller; choose another name")
    if not callable(function):
        raise GaingymError(f"a controller must be a function, got {function!r}")
    if not isinstance(gains, Mapping):
        raise GaingymError(f"gains must map each name to (low, default, high), got {gains!r}")
    whole_number("the number of gains", len(gains), 0, MAX_GAINS)
    declared = [_gain(symbol, span) for symbol, span in gains.items()]
    if len({symbol.lower() for symbol in gains}) < len(gains):
        raise GaingymError("two gains differ only in letter case, which a gains file ignores")
    per_axis = _per_axis_names(per_axis, gains)
    for symbol in per_axis:
        if symbol not in gains:
            raise unknown("gain in per_axis:", symbol, gains)
    states = whole_number("states", states, 0, MAX_LAW_STATES)
    law = FunctionLaw(name, function, declared, states, per_axis, importable(module))
    _check_some_size_works(law)
    law.forget_compiled()
    for known in list(registered):
        if known.lower() == name.lower():
            del registered[known]
    registered[name] = law
    _by_locator[law.locator] = law
    return law.locator
