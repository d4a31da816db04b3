"""Gymnasium environments whose actions are the controller's gains."""
