"""ArduPilot's parameter and mission files, as its ground stations write them."""
