"""The public functions. They resolve names and files, then call down.

Wherever a `task` goes, it is a task's name or env id, `module:task`, a task file or a run folder.
`options` are scenario keys, such as `wind_speed=3`; `cost`, the weights of its terms; and the files
`airframe`, `mission`, `autopilot` and `reference`.
Wherever `gains` go, they are "default", "paper", a partial mapping, a file or a run folder.

Optuna, Matplotlib and torch are imported only by the functions that use them.
"""

from .flying import compare, evaluate, simulate
from .identifying import identify
from .registering import register_controller, register_task
from .searching import objective, search_space, tune
from .stressing import margins, sweep
from .training import load_policy, make_sb3_env, train
from .verifying import verify

__all__ = [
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
