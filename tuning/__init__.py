"""Searches, their samplers and stores, validation, and RL training."""
