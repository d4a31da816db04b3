"""Robots that MuJoCo simulates. They need the `mujoco` extra."""
