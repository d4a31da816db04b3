"""MuJoCo itself: its errors, its warnings, its global callbacks and its C functions."""

import contextlib
import ctypes
import functools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from ...errors import GaingymError, require

mujoco = require("mujoco", "mujoco")

MORE_MEMORY = "Remove memory, nstack and njmax from the file's <size>"
# What to do about an error, by words that occur in MuJoCo's message.
_REMEDIES = {
    "mass and inertia of moving bodies": "Give that body an <inertial> with a mass and an inertia",
    "free joint can only": 'Remove that joint; in URDF, give it type="fixed"',
    "memory": MORE_MEMORY,
    "stack overflow": MORE_MEMORY,
    "inertia must": "Give that body an inertia that a real one can have",
}
_USUAL_REMEDY = "Mend or remove that part of the file"


@contextlib.contextmanager
def mujoco_errors() -> Iterator[None]:
    """Turn MuJoCo's refusal of a model into one of ours."""
    try:
        yield
    except GaingymError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        reason = " ".join(str(error).removeprefix("Error: ").split()).rstrip(".")
        remedies = (remedy for words, remedy in _REMEDIES.items() if words in reason)
        remedy = next(remedies, _USUAL_REMEDY)
        raise GaingymError(f"MuJoCo cannot load it: {reason}. {remedy}") from error


@contextlib.contextmanager
def mujoco_warnings() -> Iterator[list[str]]:
    """Collect the warnings that MuJoCo would print, and write to MUJOCO_LOG.TXT.

    The list is complete once the block ends. Deprecations are left out, since they change nothing.
    """
    collected: list[str] = []
    users_handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(collected.append)
    try:
        with warnings.catch_warnings(record=True, action="always") as python_warnings:
            yield collected
    finally:
        mujoco.set_mju_user_warning(users_handler)
    texts = dict.fromkeys([*collected, *(str(each.message) for each in python_warnings)])
    collected[:] = [" ".join(text.split()) for text in texts if "deprecated" not in text]


def quiet_data(model: Any) -> Any:
    """An MjData that logs nothing, since MuJoCo logs only the first warning of each kind."""
    data = mujoco.MjData(model)
    data.warning.number[:] = 1
    return data


def is_disabled(options: Any, flag: str) -> bool:
    return bool(options.disableflags & int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{flag}")))


@functools.cache
def c_library() -> ctypes.CDLL:
    """The library that the Python package has loaded, wherever its file lies."""
    if sys.platform == "win32":
        return ctypes.CDLL("mujoco.dll", winmode=0)  # a loaded library is found by its name
    return ctypes.CDLL(mujoco._functions.__file__)  # symbols are found in what this links to


def address_of(c_function: Any) -> int:
    return int(ctypes.cast(c_function, ctypes.c_void_p).value or 0)


def refuse_callback(kind: str) -> None:
    """Raise if a callback is set that would act on every model in this process."""
    if ctypes.c_void_p.in_dll(c_library(), f"mjcb_{kind}").value:
        raise GaingymError(
            f"MuJoCo's global {kind} callback is set, and it would act on this robot too. Call "
            f"mujoco.set_mjcb_{kind}(None) first"
        )
