"""What a user's plant gives along its whole reference, so that a change to it is noticed."""

import contextlib
from dataclasses import fields
from typing import Any

import numpy as np

from ...errors import GaingymError
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant, Terms
from ..family import Probe

_TIMES = 2000
_STATES = 200


def _brief_probes(plant: Plant) -> list[float]:
    """A few sums of the plant's terms. They name run folders, so they must stay as they are.

    `probe_plant` sees far more. Their times and payloads may lie outside what a user's functions
    accept.
    """
    probes = []
    for t in (0.0, 0.7, 2.9):
        q = np.zeros(plant.count)
        qd = np.zeros(plant.count)
        terms = Terms(q, q, q, q, q)
        with contextlib.suppress(GaingymError):
            q, qd = plant.reference(t)
        if plant.code.order:  # it steps itself, so it has no terms
            continue
        with contextlib.suppress(GaingymError):
            terms = plant.terms(q + plant.initial_error, qd + plant.initial_error, t, plant.highest)
        probes += [float(f"{np.abs(values).sum():.7g}") for values in (q, qd, *terms)]
    return probes


def describe(plant: Plant) -> dict[str, Any]:
    """A plant's numbers, code and reference, for a run's identity."""
    described = {}
    for field in fields(plant):
        value = getattr(plant, field.name)
        if field.name not in ("code", "users_reference") and value is not None:
            described[field.name] = value
    described |= plant.code.describe()
    if plant.users_reference:
        described |= plant.users_reference.describe()
    described["equation and reference"] = _brief_probes(plant)
    return described


def _probe_steps(plant: Plant, payload: float) -> Probe:
    """Probe a plant that steps itself, at states near its first and under any force."""
    generator = np.random.default_rng(0)
    first = plant.start(0.0).state
    inputs = []
    outputs = []
    for _ in range(_STATES):
        state = first + plant.initial_error.max() * generator.uniform(-10, 10, len(first))
        force = generator.uniform(plant.lowest, plant.highest)
        load = generator.uniform(0, payload)
        inputs.append([*state, *force, load])
        with contextlib.suppress(GaingymError):
            moved = plant.step(state, force, load)
            outputs.append([*moved.q, *moved.qd, *(moved.state - state) / plant.dt])
    return Probe(np.array(inputs), np.array(outputs))


def probe_plant(plant: Plant, seconds: float, payload: float) -> dict[str, Probe]:
    """Probe the reference and each of the user's functions, up to that time and that payload."""
    times = np.linspace(0, seconds, _TIMES)
    path = np.zeros((_TIMES, 2, plant.count))
    for index, t in enumerate(times):
        with contextlib.suppress(GaingymError):  # an episode will raise it, if it gets there
            path[index] = plant.reference(t)
    # A rate that is found by differences magnifies rounding, so it is set beside the position.
    probes = {"the reference": Probe(times, path * np.array([[1], [plant.dt]]))}
    if not plant.code.functions:
        return probes
    if plant.code.order:
        return probes | {"the dynamics or the output": _probe_steps(plant, payload)}
    return probes | _probe_terms(plant, path[:: _TIMES // _STATES], payload)


def _probe_terms(plant: Plant, path: Array, payload: float) -> dict[str, Probe]:
    """Probe M, C, G and F, or the acceleration, near each position and rate in `path`."""
    generator = np.random.default_rng(0)
    states = []
    names = ("M", "C", "G", "F") if plant.code.has_terms else ("applied",)
    found: dict[str, list[Array]] = {name: [] for name in names}
    for q, qd in path:
        offset, rate_offset = plant.initial_error * generator.uniform(-1, 1, (2, plant.count))
        force = generator.uniform(plant.lowest, plant.highest)
        load = generator.uniform(0, payload)
        states.append([*(q + offset), *rate_offset, *force, load])
        with contextlib.suppress(GaingymError):
            terms = plant.terms(q + offset, qd + rate_offset, load, force[: plant.count])
            for name in names:
                found[name].append(getattr(terms, name))
    probes = {}
    for name, values in found.items():
        label = "the acceleration" if name == "applied" else name
        probes[label] = Probe(np.array(states), np.array(values))
    return probes
