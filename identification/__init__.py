"""Fits an airframe to a flight log."""
