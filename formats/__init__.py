"""Users' files, read into the simulator's types."""
