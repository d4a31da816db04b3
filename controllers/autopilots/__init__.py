"""An autopilot that behaves like ArduPlane 4.1, with the adaptive add-on in five loops."""
