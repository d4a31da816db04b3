"""Whether a Stable-Baselines3 model saw normalised observations, and how they were normalised."""

import os
import pickle
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GaingymError, GaingymWarning
from ..formats.files import reason

_ADVICE = (
    "Give that, or its file, as vec_normalize=; or vec_normalize=False if it left the "
    "observations alone"
)
_MISSING = f"this model was trained under a VecNormalize, which is not saved with it. {_ADVICE}"
_NEVER_NEGATIVE = ("recent_error", "recent_movement")
_FLAGS = ("taking_off", "circling", "landing", "flaring")


def _is_off_policy(model: Any) -> bool:
    return hasattr(model, "replay_buffer")


def _own_normalize(model: Any) -> Any:
    """The VecNormalize of the model's own env, or None."""
    if hasattr(model, "get_vec_normalize_env"):
        return model.get_vec_normalize_env()
    return None


def _may_lack_its_normalize(model: Any) -> bool:
    """Whether it has no VecNormalize now, but may have been trained under one.

    SB3 sets `_last_original_obs` under one, and also in every off-policy model.
    """
    return _own_normalize(model) is None and getattr(model, "_last_original_obs", None) is not None


def _could_follow(before: Any, after: Any, name: str) -> bool:
    """Whether an env could give these two values of one entry, one step after the other."""
    if name in _FLAGS:
        return bool(np.isin(after, (0, 1)).all())
    if name == "time":
        return bool(((after == 0) | (after > before)).all())
    if name.endswith(_NEVER_NEGATIVE):
        return bool((after >= 0).all())
    return True


def check_unnormalised(model: Any, names: Sequence[str]) -> None:
    """Refuse an off-policy model whose last observation no bare env can have given."""
    if not _may_lack_its_normalize(model):
        return
    if model._last_obs is None:  # loading it with an env clears that
        warnings.warn(
            f"this model does not say whether it was trained under a VecNormalize. {_ADVICE}",
            GaingymWarning,
            stacklevel=2,
        )
    elif not all(map(_could_follow, model._last_original_obs.T, model._last_obs.T, names)):
        raise GaingymError(_MISSING)


def normaliser(model: Any, normalize: Any) -> Callable[[Any], Any]:
    """The function by which the model's `VecNormalize` scales observations. It learns nothing."""
    if normalize is None:
        if _may_lack_its_normalize(model) and not _is_off_policy(model):
            raise GaingymError(_MISSING)
        normalize = _own_normalize(model)
    if normalize is None or normalize is False:
        return lambda observations: observations
    if isinstance(normalize, str | os.PathLike):
        try:
            normalize = pickle.loads(Path(normalize).read_bytes())
        except OSError as error:
            raise GaingymError(f"cannot read {normalize}: {reason(error)}") from error
        except Exception as error:
            raise GaingymError(f"{normalize} holds no VecNormalize: {error}") from error
    if not hasattr(normalize, "normalize_obs"):
        raise GaingymError(f"vec_normalize must be a VecNormalize or its file, got {normalize!r}")
    return normalize.normalize_obs  # type: ignore[no-any-return]
