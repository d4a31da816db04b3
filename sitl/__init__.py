"""The bridge to a real firmware: ArduPlane's software-in-the-loop (SITL) build on our physics."""
