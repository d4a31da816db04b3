"""The parts of the docs that `make tables` writes."""
