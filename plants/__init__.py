"""What is controlled: the fixed wing, Euler-Lagrange plants, wind and noise."""
