"""The fixed wing under its autopilot."""
