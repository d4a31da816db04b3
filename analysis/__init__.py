"""What is said of given gains: comparisons, margins, checks and sweeps."""
