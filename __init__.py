"""Tune the gains of a boundary-layer adaptive controller, with Optuna or with RL.

Importing gaingym registers its Gymnasium ids. Everything else loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import catalogue
from .errors import GaingymError, GaingymWarning

if TYPE_CHECKING:
    from .api import (
        compare,
        evaluate,
        identify,
        load_policy,
        make_sb3_env,
        margins,
        objective,
        register_controller,
        register_task,
        search_space,
        simulate,
        sweep,
        train,
        tune,
        verify,
    )
    from .controllers.controller import Controller
    from .envs.agent import Agent

__version__ = catalogue.VERSION
__all__ = [
    "Agent",
    "Controller",
    "GaingymError",
    "GaingymWarning",
    "compare",
    "evaluate",
    "identify",
    "load_policy",
    "make_sb3_env",
    "margins",
    "objective",
    "register_controller",
    "register_task",
    "search_space",
    "simulate",
    "sweep",
    "train",
    "tune",
    "verify",
]
_HOMES = {"Agent": ".envs.agent", "Controller": ".controllers.controller"}

for _task, _entry in catalogue.TASKS.items():
    catalogue.register_env(catalogue.env_id(_task), _task, _entry.step_limit)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, ".api"), __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
