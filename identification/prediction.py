"""The fit's roll and pitch rates on the stretches that it was not fitted to."""

from typing import NamedTuple

import numpy as np

from ..kernels.records import Array
from .flight import Flight, midpoints
from .model import Model
from .moments import roll_and_pitch_axes


class Prediction(NamedTuple):
    """One stretch. Rates are in rad/s, of shape (axes, samples)."""

    time: Array  # s since the flight began
    measured: Array
    predicted: Array


def predict_held_out(flight: Flight, model: Model) -> list[Prediction]:
    """Each starts from the measured rates, and then follows the commands and the accelerometer."""
    values = model.moments.values
    deflections = midpoints(flight.deflections(values["delay"], values["lag"]))
    axes = roll_and_pitch_axes(flight)
    kept, gained = np.stack([axis.step(values, deflections) for axis in axes], axis=1)
    rates = np.array([axis.rate for axis in axes])
    time = flight.samples.time - flight.samples.time[0]
    steps = np.flatnonzero(flight.held_out & flight.valid)
    predictions = []
    for stretch in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1):
        if len(stretch) < 2:
            continue
        predicted = [rates[:, stretch[0]]]
        for step in stretch[:-1]:
            predicted.append(kept[:, step] * predicted[-1] + gained[:, step])
        predictions.append(Prediction(time[stretch], rates[:, stretch], np.transpose(predicted)))
    return predictions


def explained_shares(predictions: list[Prediction]) -> Array:
    """R² of each axis."""
    measured = np.hstack([each.measured for each in predictions])
    predicted = np.hstack([each.predicted for each in predictions])
    return np.asarray(1 - np.mean((measured - predicted) ** 2, axis=1) / np.var(measured, axis=1))
