"""The table of the paper's experiment."""

from gaingym.catalogue import NAMES
from gaingym.report.paper import CONTROLLERS, MASSES, PUBLISHED, reproduce

from .searches import WORKERS

SEEDS = range(16)


def _totals(costs, mass):
    """Each controller's total. The rivals' also have their excess over the paper's law."""
    own, *rivals = (costs[controller, mass][-1] for controller in CONTROLLERS)
    return [f"{own:.2f}", *(f"{total:.2f} ({total / own - 1:+.0%})" for total in rivals)]


def paper():
    found = reproduce(SEEDS, WORKERS)
    rows = []
    for mass in MASSES:
        rows.append([f"{mass} kg", "here", *_totals(found.costs, mass)])
        rows.append(["", "paper", *_totals(PUBLISHED, mass)])
    return ["mass", "", *(NAMES[controller] for controller in CONTROLLERS)], rows
