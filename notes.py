"""Remarks for the user that are no errors. They go to the logger "gaingym", so to stderr."""

import logging

logger = logging.getLogger("gaingym")


def note(message: str) -> None:
    """Tell the user something."""
    # Python shows records of this level even where logging has not been set up.
    logger.warning("%s", message)
