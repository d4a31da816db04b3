"""The tasks of current ArduPlane: circuits, faults, and errors in physical units."""
