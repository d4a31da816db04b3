"""Autopilots that behave like ArduPlane, with the adaptive add-on in five loops."""
