"""The scenario keys that every task has. Each is the `KEY` in the file of its name."""

import importlib

from ..scenario import Key

_NAMES = ("delay", "actuator_gain")
COMMON_KEYS: dict[str, Key] = {
    name: importlib.import_module(f".{name}", __name__).KEY for name in _NAMES
}
