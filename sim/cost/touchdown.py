"""The term of a landing. An episode that does not land has none."""

from .term import Term
from .tracking import absolute

CHANNELS = {"distance": "m", "sink": "m/s", "bank": "deg"}
QUIET = (15.0, 0.5, 3.0)  # a landing that is this good is as good as any

TERMS = (
    Term(
        "touchdown",
        "distance from the landing point, sink rate and bank",
        "touchdown",
        absolute,
        lambda quiet: quiet.size,
    ),
)
