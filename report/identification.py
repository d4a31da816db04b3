"""The report of an identified aircraft."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ..identification.agreement import GAIN_LIMIT, PARTS, PHASE_LIMIT
from ..identification.files import REQUIREMENTS
from ..identification.prediction import Prediction, explained_shares
from ..identification.responses import RESPONSE_AXES, responses
from ..identification.result import Identification
from ..style import COLOURS, INK, styled
from .figures import WIDTH, legend_above
from .page import Html, card, cards, document, section, table, tag

_STRETCHES_SHOWN = 3
_DRAWN_FREQUENCIES = np.geomspace(0.3, 4.0, 60)  # Hz
_PART_COLOURS = (COLOURS["start"], COLOURS["paper"], COLOURS["policy"])


@styled
def _prediction_figure(predictions: Sequence[Prediction], axis: int) -> Figure:
    """The measured and the predicted rate of one axis.

    It shows the stretches in which the aircraft moved most, whether they fit well or not.
    """

    def movement(stretch: Prediction) -> float:
        return float(np.sum(np.diff(stretch.measured[axis]) ** 2))

    liveliest = sorted(predictions, key=movement, reverse=True)
    shown = sorted(liveliest[:_STRETCHES_SHOWN], key=lambda each: each.time[0])
    figure = Figure((WIDTH, 0.8 + 1.2 * len(shown)))
    panels = figure.subplots(len(shown), squeeze=False)[:, 0]
    for panel, stretch in zip(panels, shown, strict=True):
        measured = np.degrees(stretch.measured[axis])
        predicted = np.degrees(stretch.predicted[axis])
        panel.plot(stretch.time, measured, color=INK, label="measured")
        panel.plot(stretch.time, predicted, color=COLOURS["predicted"], label="predicted")
        panel.set_ylabel("deg/s")
    panels[-1].set_xlabel("time in the air (s)")
    legend_above(figure, panels[0])
    return figure


@styled
def _response_figure(found: Identification, axis: int) -> Figure:
    """The frequency response of one axis, by the whole flight and by each part."""
    figure = Figure((WIDTH, 3.8))
    gain_panel, phase_panel = figure.subplots(2, sharex=True)
    curves = [("whole flight", found.model, INK)]
    for index, model in enumerate(found.agreement.models):
        if np.isfinite(found.agreement.gains[index, axis, 0]):
            curves.append((PARTS[index], model, _PART_COLOURS[index]))
    for label, model, colour in curves:
        response = responses(model.airframe, model.delay, found.level, _DRAWN_FREQUENCIES)[axis]
        gain = np.degrees(np.abs(response))
        phase = np.degrees(np.unwrap(np.angle(response)))
        gain_panel.semilogx(_DRAWN_FREQUENCIES, gain, color=colour, label=label)
        phase_panel.semilogx(_DRAWN_FREQUENCIES, phase, color=colour)
    gain_panel.set(ylabel="deg/s per full command", ylim=(0, None))
    phase_panel.set(ylabel="phase (deg)", xlabel="frequency (Hz)")
    phase_panel.set_xticks([0.3, 0.5, 1, 2, 4], ["0.3", "0.5", "1", "2", "4"])
    phase_panel.xaxis.set_minor_formatter(NullFormatter())
    legend_above(figure, gain_panel)
    return figure


def response_table(found: Identification) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table of responses."""
    rows = []
    for row in found.response_rows():
        parts = dict.fromkeys(PARTS, "too still")
        for name, part in row["parts"].items():
            parts[name] = f"×{part['gain_ratio']:.2f}, {part['phase_difference']:+z.0f}°"
        whole = f"{row['gain']:.0f} deg/s, {row['phase']:z.0f}°"
        rows.append([f"{row['axis']} at {row['frequency']:g} Hz", whole, *parts.values()])
    return ["response to full command", "whole flight", *PARTS], rows


def _agreement_section(found: Identification) -> Html:
    explanation = (
        f"Each third of the flight was fitted alone. A log is refused if one differs from the "
        f"whole by over {100 * GAIN_LIMIT:.0f} % or {PHASE_LIMIT:g}°. An error that all parts "
        "share cannot show here."
    )
    figures = [
        card(f"From command to {name} rate", _response_figure(found, axis))
        for axis, name in enumerate(RESPONSE_AXES)
    ]
    return section(
        "How well the parts of the log agree",
        tag("p", explanation),
        table(*response_table(found)),
        cards(*figures),
    )


def _prediction_section(found: Identification) -> Html:
    explanation = (
        "A tenth of the flight was held out of the fit of the rates. There they are predicted from "
        "the commands and the accelerometer. Gusts that roll the aircraft cannot be predicted, so "
        "in rough air R² is low even for the true aircraft."
    )
    shares = explained_shares(found.predictions)
    figures = [
        card(
            f"{name.capitalize()} rate",
            _prediction_figure(found.predictions, axis),
            f"The liveliest held-out stretches. Over all of them, R² is {shares[axis]:.2f}.",
        )
        for axis, name in enumerate(RESPONSE_AXES)
    ]
    return section("Stretches that were not fitted", tag("p", explanation), cards(*figures))


def _numbers_section(found: Identification) -> Html:
    shortest, longest = found.scenario["delay"]
    explanation = (
        "The fitted numbers make up for the assumed ones, and are right only together. Keys that "
        f"are not listed have their defaults. The task draws a delay of {1000 * shortest:.0f} to "
        f"{1000 * longest:.0f} ms, and each coefficient within "
        f"{100 * found.scenario['aero_spread']:.0f} %. It asks for margins of "
        f"{1000 * REQUIREMENTS['delay_margin']:.0f} ms and ×{REQUIREMENTS['gain_margin']:g}, more "
        "than usual, since margins on a fitted airframe come out too high."
    )
    rows = [
        [key, f"{number.value:.4g}", number.origin] for key, number in found.model.numbers.items()
    ]
    return section(
        "What was fitted, and what assumed",
        tag("p", explanation),
        table(["key", "value", "source"], sorted(rows)),
    )


def identification_report(found: Identification) -> str:
    return document(
        "An airframe from a flight log",
        tag("p", str(found), class_="verdict"),
        tag("ul", *(tag("li", caution) for caution in found.cautions)),
        _prediction_section(found),
        _agreement_section(found),
        _numbers_section(found),
    )
