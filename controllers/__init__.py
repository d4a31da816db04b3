"""The control laws, their gains, and the autopilots that carry them."""
