"""The adaptive law, its hyperparameters and the autopilot that carries it."""
