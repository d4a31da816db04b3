"""What tells one sampler object from another, so that each has its own study."""

import hashlib
import inspect
import json
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.samplers import BaseSampler

# Sampling moves a random state on, so an object keeps the digest of its first use.
_digests: weakref.WeakKeyDictionary[BaseSampler, str] = weakref.WeakKeyDictionary()


def _arguments(sampler: BaseSampler) -> dict[str, Any]:
    """The sampler's arguments, as far as it keeps them under their own names."""
    kept = {name.lstrip("_"): value for name, value in vars(sampler).items()}
    declared = inspect.signature(type(sampler).__init__).parameters
    return {name: kept[name] for name in declared if name in kept}


def _as_json(value: object) -> Any:
    """A part of a sampler in types that JSON has, or None if it has no such form."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if not isinstance(value, BaseSampler):
        return None
    # Optuna's samplers keep no seed, but a holder whose `_rng` is a state if they were given one.
    held = (getattr(part, "_rng", None) for part in vars(value).values())
    seeds = [each.get_state(legacy=False) for each in held if type(each) is np.random.RandomState]
    return [type(value).__qualname__, _arguments(value), seeds]


def plain_description(sampler: BaseSampler) -> dict[str, Any]:
    """The sampler's class, and those of its arguments that are plain values."""
    arguments = _arguments(sampler).items()
    plain = {name: value for name, value in arguments if type(value) in (bool, int, float, str)}
    return {"class": type(sampler).__qualname__, **plain}


def describe_sampler(choice: str | BaseSampler) -> Any:
    """A name; or an object's plain description, with a digest of its seed and other arguments."""
    if isinstance(choice, str):
        return choice
    if choice not in _digests:
        text = json.dumps(choice, default=_as_json, skipkeys=True)
        _digests[choice] = hashlib.sha256(text.encode()).hexdigest()[:12]
    return plain_description(choice) | {"seed and other arguments": _digests[choice]}
