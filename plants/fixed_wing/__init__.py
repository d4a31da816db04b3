"""A six-degree-of-freedom fixed wing, in the form of Beard and McLain."""
