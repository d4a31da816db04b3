"""What ArduPlane 4.1 remembers beyond that which every autopilot does."""

from ..state import Autopilot, Tecs


class Tecs41(Tecs):
    """TECS's record, with what only 4.1 remembers."""

    reached_speed: bool
    averaged_height: float  # the height target after the first of its three filters
    lead: float  # 0 to 1: how far the glide slope's lead has faded in
    flare_steps: int


class Autopilot41(Autopilot):
    """The record of the whole 4.1 autopilot."""

    tecs: Tecs41
