"""The fit's roll and pitch rates on the stretches that it was not fitted to."""

from typing import NamedTuple

import numpy as np

from ..kernels.records import Array
from .flight import LoggedFlight, midpoints
from .model import Model
from .moments import roll_and_pitch_equations


class Prediction(NamedTuple):
    """One stretch's measured and predicted rates, in rad/s, of shape (axes, samples)."""

    time: Array  # s since the flight began
    measured: Array
    predicted: Array


def predict_held_out(flight: LoggedFlight, model: Model) -> list[Prediction]:
    """Predict the rates over each held-out stretch.

    Each starts from the measured rates, and then follows the commands and the accelerometer.
    """
    values = model.moments.values
    deflections = midpoints(flight.deflections(values["delay"], values["lag"]))
    equations = roll_and_pitch_equations(flight)
    kept, gained = np.stack([each.step(values, deflections) for each in equations], axis=1)
    rates = np.array([each.rate for each in equations])
    time = flight.samples.time - flight.samples.time[0]
    steps = np.flatnonzero(flight.held_out & flight.valid)
    after_gaps = np.flatnonzero(np.diff(steps) > 1) + 1
    predictions = []
    for stretch in np.split(steps, after_gaps):
        if len(stretch) < 2:
            continue
        predicted = [rates[:, stretch[0]]]
        for step in stretch[:-1]:
            predicted.append(kept[:, step] * predicted[-1] + gained[:, step])
        predictions.append(Prediction(time[stretch], rates[:, stretch], np.transpose(predicted)))
    return predictions


def explained_shares(predictions: list[Prediction]) -> Array:
    """The share of each axis's variance that the predictions explain: R²."""
    measured = np.hstack([each.measured for each in predictions])
    predicted = np.hstack([each.predicted for each in predictions])
    return np.asarray(1 - np.mean((measured - predicted) ** 2, axis=1) / np.var(measured, axis=1))
