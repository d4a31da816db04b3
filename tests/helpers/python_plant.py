"""A user's plant that runs as Python, so that a test need not wait for numba."""

import numpy as np

import gaingym

SHORT = {"duration": 4.0, "dt": 0.02, "limits": 30}


def register(name, **changes):
    """Its functions look up a dict, which numba refuses at once. That spares their compilation."""
    p = {"m": 1.0, "g": 2.0, "f": 0.1, "c": 0.0, "late": 0.0} | changes.pop("numbers", {})
    functions = {
        "M": lambda q: p["m"] * np.eye(2),
        "C": lambda q, qd: p["c"] * np.array([[0, qd[0]], [-qd[0], 0]]),
        "G": lambda q: p["g"] * np.sin(q),
        "F": lambda qd: p["f"] * qd,
        "reference": lambda t: np.array([np.sin(2 * t), 0.5 + p["late"] * (3.5 < t < 3.52)]),
    }
    gaingym.register_task(name, **functions | SHORT | changes)
