"""Flight logs: ArduPlane's own, and a table for other autopilots."""
